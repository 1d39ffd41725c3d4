# Any Debian 12 image will do as the base.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS build
WORKDIR /src
# The packages come first, so that a change of the source does not install them again.
COPY scripts/packages.sh scripts/
RUN bash -c 'source scripts/packages.sh && install_missing "${build_packages[@]}" dpkg-dev file'
COPY . .
# The symbols stay, for the stack trace of a crash.
RUN ./run build && strip --strip-debug build/bin/reckond build/bin/reckon-ros \
 && bash scripts/runtime-packages.sh build/bin/reckond > runtime-packages \
 && bash scripts/runtime-packages.sh build/bin/reckon-ros > ros-packages

# With --target ros: the bridge, and a server for it to start. DDS needs the host's network.
FROM ${BASE} AS ros
COPY --from=build /src/runtime-packages /src/ros-packages /tmp/
RUN apt-get update \
 && cat /tmp/*-packages | xargs apt-get install -y --no-install-recommends ca-certificates \
 && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb /tmp/*-packages
COPY --from=build /src/build/bin/reckond /src/build/bin/reckon-ros /usr/local/bin/
USER 65532:65532
ENTRYPOINT ["reckon-ros"]

FROM ${BASE}
COPY --from=build /src/runtime-packages /tmp/
# The authorities are for a managed Redis's certificate.
RUN apt-get update \
 && xargs apt-get install -y --no-install-recommends ca-certificates < /tmp/runtime-packages \
 && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb /tmp/runtime-packages
COPY --from=build /src/build/bin/reckond /usr/local/bin/
# Without Redis, maps are kept under here: mount a volume to keep them beyond the container.
RUN install -d -o 65532 -g 65532 /var/lib/reckon
ENV XDG_STATE_HOME=/var/lib
USER 65532:65532
ENV RECKON_LISTEN=0.0.0.0:50051 RECKON_HEALTH_LISTEN=0.0.0.0:50052 RECKON_METRICS_LISTEN=0.0.0.0:9464
EXPOSE 50051 50052 9464
HEALTHCHECK --interval=10s --timeout=5s CMD ["reckond", "--probe"]
ENTRYPOINT ["reckond"]
