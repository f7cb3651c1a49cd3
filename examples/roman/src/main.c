#include <roman.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
  char numeral[ROMAN_SIZE];
  if (argc != 2 || roman_format(atoi(argv[1]), numeral) != 0) {
    fputs("usage: roman NUMBER, from 1 to 3999\n", stderr);
    return 2;
  }
  puts(numeral);
  return 0;
}
