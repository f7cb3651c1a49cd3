// Reads templates and their variables as JSON, and prints what Go and Sprig make of each.
package main

import (
	"bytes"
	"encoding/json"
	"log"
	"maps"
	"os"
	"slices"
	"text/template"

	"github.com/Masterminds/sprig/v3"
)

type Variables map[string]string

// The output, or nil if the template fails.
func render(source string, variables Variables) []byte {
	parsed, err := template.New("case").Funcs(sprig.HermeticTxtFuncMap()).Parse(source)
	var output bytes.Buffer
	if err != nil || parsed.Execute(&output, variables) != nil {
		return nil
	}
	return append([]byte{}, output.Bytes()...)
}

func main() {
	var request struct {
		Variables Variables
		Templates []string
	}
	if err := json.NewDecoder(os.Stdin).Decode(&request); err != nil {
		log.Fatal(err)
	}
	var outputs [][]byte
	for _, source := range request.Templates {
		outputs = append(outputs, render(source, request.Variables))
	}
	functions := slices.Sorted(maps.Keys(sprig.HermeticTxtFuncMap()))
	if err := json.NewEncoder(os.Stdout).Encode(map[string]any{"outputs": outputs, "functions": functions}); err != nil {
		log.Fatal(err)
	}
}
