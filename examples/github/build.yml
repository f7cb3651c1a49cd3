# Builds every package that is not published, in waves, and keeps the signed repository as an artifact.
# Copy this file and wave.yml to .github/workflows. Set the variables PKGSMITH_IMAGE, REGISTRY and CACHE (an image
# repository in that registry), and the secrets REGISTRY_USER, REGISTRY_PASSWORD and APK_SIGNING_KEY.
name: Build
on:
  push:
    branches: [main]
permissions:
  contents: read
# A build that started before another was published would drop that one's packages from the index.
concurrency: build
jobs:
  plan:
    runs-on: ubuntu-latest
    outputs:
      waves: ${{ steps.plan.outputs.waves }}
    steps:
      - uses: actions/checkout@v4
      - id: plan
        env:
          IMAGE: ${{ vars.PKGSMITH_IMAGE }}
          CACHE: ${{ vars.CACHE }}
        run: |
          mkdir -p _out
          docker run --rm --network host --volume "$PWD:/src" --workdir /src "$IMAGE" \
            bake --cache "$CACHE" --shards 20 --output _out/repository > _out/bake.json
          waves=$(jq -c '[.group.default.targets[] as $name | {$name, shards: .group[$name].targets}]' _out/bake.json)
          echo "waves=$waves" >> "$GITHUB_OUTPUT"
      # The bake file of a large tree fits neither a job's output nor a variable.
      - uses: actions/upload-artifact@v4
        with: { name: bake, path: _out/bake.json }
  waves:
    needs: plan
    if: needs.plan.outputs.waves != '[]'
    name: ${{ matrix.wave.name }}
    strategy:
      # The waves run one after the other, in the order of the list.
      max-parallel: 1
      matrix:
        wave: ${{ fromJSON(needs.plan.outputs.waves) }}
    uses: ./.github/workflows/wave.yml
    with:
      shards: ${{ toJSON(matrix.wave.shards) }}
    secrets: inherit
  repository:
    needs: waves
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with: { name: bake, path: _out }
      - uses: docker/setup-buildx-action@v3
      - env:
          REGISTRY: ${{ vars.REGISTRY }}
          REGISTRY_USER: ${{ secrets.REGISTRY_USER }}
          REGISTRY_PASSWORD: ${{ secrets.REGISTRY_PASSWORD }}
          APK_SIGNING_KEY: ${{ secrets.APK_SIGNING_KEY }}
        run: |
          printf %s "$REGISTRY_PASSWORD" | docker login --username "$REGISTRY_USER" --password-stdin "$REGISTRY"
          docker buildx bake -f _out/bake.json all
      # To publish, copy this folder over the repository, with the index last.
      - uses: actions/upload-artifact@v4
        with: { name: repository, path: _out/repository }
