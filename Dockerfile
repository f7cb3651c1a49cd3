# Every RUN is on the build platform, so building for another architecture needs no emulator.
# The slim variants of Node's image have no xz and no git.
ARG NODE_IMAGE=node:24-trixie
ARG BUSYBOX_IMAGE=busybox:1.37-musl

FROM ${NODE_IMAGE} AS node
FROM ${BUSYBOX_IMAGE} AS busybox

FROM --platform=$BUILDPLATFORM ${NODE_IMAGE} AS bundle
WORKDIR /src
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build

FROM --platform=$BUILDPLATFORM ${NODE_IMAGE} AS runtime
COPY image/*.mjs /
RUN --mount=from=node,target=/node node /assemble.mjs /node /runtime
COPY --from=busybox /bin/busybox /runtime/bin/busybox
RUN ln -s /bin/busybox /runtime/usr/bin/env && mkdir -m 1777 /runtime/tmp
# Makefiles written for bldr say --entrypoint=/bldr.
RUN for name in pkgsmith bldr usr/bin/pkgsmith; do ln -s /usr/lib/pkgsmith/pkgsmith.js /runtime/$name; done

FROM --platform=$BUILDPLATFORM ${NODE_IMAGE} AS compiled
COPY --from=runtime /runtime /runtime
COPY --from=bundle /src/dist /runtime/usr/lib/pkgsmith
# Only the image's own Node can compile the bundle ahead, and it must have the flags of the entry point. For another
# architecture that takes an emulator. Without one the image works all the same, and starts a little slower.
# The seed makes the compiled form the same in every build.
RUN /usr/sbin/chroot /runtime /usr/bin/node --min-semi-space-size=16 --max-semi-space-size=16 --random-seed=1 \
      /pkgsmith --prepare-image || \
    echo "warning: Node does not run for this architecture here, so the image has no code cache" >&2

FROM scratch
COPY --from=runtime /runtime /
COPY --from=compiled /runtime/usr/lib/pkgsmith /usr/lib/pkgsmith
LABEL moby.buildkit.frontend.network.none="true" \
      moby.buildkit.frontend.caps="moby.buildkit.frontend.inputs,moby.buildkit.frontend.contexts,moby.buildkit.frontend.contexts.zstd,moby.buildkit.frontend.subrequests,moby.buildkit.frontend.gitquerystring"
ENV PATH=/usr/bin:/bin
# A build is over before a small heap has grown, and would spend a tenth of its time collecting garbage.
ENTRYPOINT ["/usr/bin/node", "--min-semi-space-size=16", "--max-semi-space-size=16", "/pkgsmith"]
