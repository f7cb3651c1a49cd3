# Every RUN is on the build platform, so building for another architecture needs no emulator.
# The slim variants of Node's image have no xz and no git. A release pins both images by digest.
ARG NODE_IMAGE=node:24-trixie
ARG BUSYBOX_IMAGE=busybox:1.37-musl
# A label cannot read package.json. So `npm version` copies its version here, and the build fails if they differ.
ARG VERSION=0.2.0
# With fixed times, the same sources and base images give the same digest.
ARG SOURCE_DATE_EPOCH=0

FROM ${NODE_IMAGE} AS node
FROM ${BUSYBOX_IMAGE} AS busybox

FROM --platform=$BUILDPLATFORM ${NODE_IMAGE} AS bundle
# An SBOM scanner cannot see the libraries in the bundle, but it finds them here.
ARG BUILDKIT_SBOM_SCAN_STAGE=true
WORKDIR /src
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
ARG VERSION
RUN grep -qF "\"version\": \"$VERSION\"" package.json || { echo "package.json's version is not $VERSION" >&2; exit 1; }; \
    npm run build

FROM --platform=$BUILDPLATFORM ${NODE_IMAGE} AS runtime
COPY image/*.mjs /
# If set, a program without its licence is an error and not a warning.
ARG NEEDS_LICENSES
# Makefiles written for bldr say --entrypoint=/bldr.
RUN --mount=from=node,target=/node --mount=from=busybox,target=/busybox \
    node /assemble.mjs /node /runtime /busybox/bin/busybox && \
    ln -s /bin/busybox /runtime/usr/bin/env && mkdir -m 1777 /runtime/tmp && \
    for name in pkgsmith bldr usr/bin/pkgsmith; do ln -s /usr/lib/pkgsmith/pkgsmith.js /runtime/$name; done && \
    find /runtime -exec touch -h -d @0 {} +

FROM --platform=$BUILDPLATFORM ${NODE_IMAGE} AS compiled
COPY --from=runtime /runtime /runtime
COPY --from=bundle /src/dist /runtime/usr/lib/pkgsmith
# Only the image's own Node can compile the bundle ahead, and it must have the flags of the entry point. For another
# architecture that takes an emulator. Without one the image works all the same, and starts a little slower.
# The seed makes the compiled form the same in every build.
RUN /usr/sbin/chroot /runtime /usr/bin/node --min-semi-space-size=16 --max-semi-space-size=16 --random-seed=1 \
      /pkgsmith --prepare-image || \
    echo "warning: Node does not run for this architecture here, so the image has no code cache" >&2; \
    mkdir -p /own/usr/lib && mv /runtime/usr/lib/pkgsmith /own/usr/lib && find /own -exec touch -h -d @0 {} +

# Two layers, so that a new release of pkgsmith is a small download.
FROM scratch
COPY --from=runtime /runtime /
COPY --from=compiled /own /
ARG VERSION
LABEL org.opencontainers.image.title="pkgsmith" \
      org.opencontainers.image.version="$VERSION" \
      moby.buildkit.frontend.network.none="true" \
      moby.buildkit.frontend.caps="moby.buildkit.frontend.inputs,moby.buildkit.frontend.contexts,moby.buildkit.frontend.contexts.zstd,moby.buildkit.frontend.subrequests,moby.buildkit.frontend.gitquerystring"
ENV PATH=/usr/bin:/bin
# A build is over before a small heap has grown, and would spend a tenth of its time collecting garbage.
ENTRYPOINT ["/usr/bin/node", "--min-semi-space-size=16", "--max-semi-space-size=16", "/pkgsmith"]
