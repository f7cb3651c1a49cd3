# Builds one wave for build.yml, with a machine for each shard.
name: Wave
on:
  workflow_call:
    inputs:
      shards: { type: string, required: true, description: The groups of the bake file as a JSON list }
    secrets:
      REGISTRY_USER: { required: true }
      REGISTRY_PASSWORD: { required: true }
permissions:
  contents: read
jobs:
  shard:
    runs-on: ubuntu-latest
    strategy:
      # The other shards finish, so that their work is in the cache for the next run.
      fail-fast: false
      matrix:
        shard: ${{ fromJSON(inputs.shards) }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with: { name: bake, path: _out }
      - uses: docker/setup-buildx-action@v3
      - env:
          REGISTRY: ${{ vars.REGISTRY }}
          REGISTRY_USER: ${{ secrets.REGISTRY_USER }}
          REGISTRY_PASSWORD: ${{ secrets.REGISTRY_PASSWORD }}
          SHARD: ${{ matrix.shard }}
        run: |
          printf %s "$REGISTRY_PASSWORD" | docker login --username "$REGISTRY_USER" --password-stdin "$REGISTRY"
          docker buildx bake -f _out/bake.json "$SHARD"
