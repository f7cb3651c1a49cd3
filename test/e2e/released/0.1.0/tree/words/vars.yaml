WORD: hello
