# The first step needs the network. BuildKit does it where it can; otherwise it runs apart from the build, with
# PKGSMITH_REPOSITORY and PKGSMITH_TARGET set. The committer and the date are those that melange gives, so that a
# cherry-pick gets the same hash.
description: Put a clone of a git repository into a folder
needs:
  packages:
    - git
inputs:
  repository:
    required: true
  destination:
    default: .
  branch:
  tag:
  expected-commit:
  expected-commit-is-branch-tip:
    default: 'false'
  depth:
    default: unset
  recurse-submodules:
    default: 'false'
  shallow-submodules:
    default: 'false'
  submodule-jobs:
    default: '1'
  cherry-picks:
  sparse-paths:
  max-retries:
    default: '3'
  initial-backoff:
    default: '2'
  max-backoff:
    default: '60'
  type-hint:
  reason:
pipeline:
  - runs: |
      repository="${{inputs.repository}}" target="${{inputs.destination}}"
      tag="${{inputs.tag}}" branch="${{inputs.branch}}" depth="${{inputs.depth}}"
      expected=$(echo ${{inputs.expected-commit}} | tr A-F a-f)
      mayBeBehind=false
      [ -z "$expected" ] || [ -n "$tag" ] || [ ${{inputs.expected-commit-is-branch-tip}} = true ] || mayBeBehind=true
      if [ "$depth" = unset ]; then
        if $mayBeBehind && [ -n "$branch" ]; then depth=-1; else depth=1; fi
      fi
      [ "$depth" != -1 ] || depth=
      set -- --quiet --config advice.detachedHead=false ${depth:+--depth "$depth"}
      [ -z "$tag$branch" ] || set -- "$@" --branch "$tag$branch"
      if [ ${{inputs.recurse-submodules}} = true ]; then
        set -- "$@" --recurse-submodules --jobs "${{inputs.submodule-jobs}}"
        [ ${{inputs.shallow-submodules}} = false ] || set -- "$@" --shallow-submodules
      fi
      mkdir -p "${PKGSMITH_TARGET:-$target}"
      target=$(cd "${PKGSMITH_TARGET:-$target}" && pwd)
      scratch=$(mktemp -d) retries=${{inputs.max-retries}} pause=${{inputs.initial-backoff}}
      until git clone "$@" -- "${PKGSMITH_REPOSITORY:-$repository}" "$scratch/clone"; do
        [ "$retries" -gt 0 ] || exit 1
        sleep "$pause"
        retries=$((retries - 1)) pause=$((pause * 2 < ${{inputs.max-backoff}} ? pause * 2 : ${{inputs.max-backoff}}))
      done
      cd "$scratch/clone"
      if [ -n "$tag" ] && git symbolic-ref --quiet HEAD >/dev/null; then
        git fetch --quiet ${depth:+--depth "$depth"} origin "+refs/tags/$tag:refs/tags/$tag"
        git checkout --quiet "refs/tags/$tag"
      fi
      found=$(git rev-parse HEAD)
      if [ "${expected:-$found}" = "$found" ] || [ "$expected" = "${tag:+$(git rev-parse "refs/tags/$tag")}" ]; then
        :
      elif $mayBeBehind && [ -z "$depth" ] && git merge-base --is-ancestor "$expected" HEAD; then
        git reset --quiet --hard "$expected"
      else
        echo "${tag:-${branch:-HEAD}} is at $found, and expected-commit is $expected" >&2
        exit 1
      fi
      sed -e 's/#.*//' -e 's/:.*//' > "$scratch/picks" <<'END_OF_PICKS'
      ${{inputs.cherry-picks}}
      END_OF_PICKS
      for source in $(sed -n 's|/[^/]*$||p' "$scratch/picks" | sort -u); do
        deepen=
        [ ! -f .git/shallow ] || deepen=--unshallow
        git fetch --quiet $deepen origin "$source:refs/cherry-picks/$source"
      done
      cp -af . "$target"
      rm -rf "$scratch"
  - runs: |
      cd "${{inputs.destination}}"
      printf '[user]\n\tname = Melange Build\n\temail = melange-build@cgr.dev\n' >> .git/config
      [ -z "${{inputs.branch}}" ] || echo "ref: refs/heads/${{inputs.branch}}" > .git/HEAD
      git update-index -q --refresh || :
      paths="${{inputs.sparse-paths}}"
      [ -z "$paths" ] || git sparse-checkout set --cone $paths
      export GIT_COMMITTER_DATE="@$((${SOURCE_DATE_EPOCH:-0} > 315532800 ? SOURCE_DATE_EPOCH : 315532800))"
      while read -r pick; do
        pick=${pick%%[:#]*}
        [ -z "$pick" ] || git cherry-pick -x "${pick##*/}"
      done <<'END_OF_PICKS'
      ${{inputs.cherry-picks}}
      END_OF_PICKS
