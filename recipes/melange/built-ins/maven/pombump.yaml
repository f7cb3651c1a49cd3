description: Raise the versions in a POM
needs:
  packages:
    - busybox
    - pombump
inputs:
  pom:
    default: pom.xml
  patch-file:
    default: ./pombump-deps.yaml
  properties-file:
    default: ./pombump-properties.yaml
  dependencies:
  properties:
  debug:
    default: 'false'
  show-dependency-tree:
    default: 'false'
pipeline:
  - uses: internal/maven-cache
  - runs: |
      pom="${{inputs.pom}}" dependencies="${{inputs.dependencies}}" properties="${{inputs.properties}}"
      set -- ${dependencies:+--dependencies $dependencies} ${properties:+--properties $properties}
      [ ! -f "${{inputs.patch-file}}" ] || set -- "$@" --patch-file "${{inputs.patch-file}}"
      [ ! -f "${{inputs.properties-file}}" ] || set -- "$@" --properties-file "${{inputs.properties-file}}"
      [ "${{inputs.show-dependency-tree}}" != true ] || mvn dependency:tree
      pombump "$pom" "$@" > "$pom.bumped"
      [ "${{inputs.debug}}" != true ] || diff -w "$pom" "$pom.bumped" || :
      mv "$pom.bumped" "$pom"
