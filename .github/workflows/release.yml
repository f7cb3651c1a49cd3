name: Release
on:
  push:
    tags: ['v*']
permissions:
  contents: read
jobs:
  test:
    uses: ./.github/workflows/ci.yml
  slow:
    uses: ./.github/workflows/slow.yml
  publish:
    needs: [test, slow]
    runs-on: ubuntu-latest
    permissions:
      contents: write
      packages: write
    env:
      NPM_REGISTRY: https://npm.pkg.github.com
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
          registry-url: ${{ env.NPM_REGISTRY }}
      # With an emulator, the image of each architecture gets its code cache.
      - uses: docker/setup-qemu-action@v3
      - uses: docker/setup-buildx-action@v3
      - uses: docker/login-action@v3
        with:
          registry: ghcr.io
          username: ${{ github.actor }}
          password: ${{ github.token }}
      - run: npm ci --ignore-scripts && npm run build
      - run: >-
          npm run release -- --tag "$GITHUB_REF_NAME" --source "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY"
          --registry ghcr.io --npm-registry "$NPM_REGISTRY"
        env:
          NODE_AUTH_TOKEN: ${{ github.token }}
      - run: gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes _out/release/*
        env:
          GH_TOKEN: ${{ github.token }}
