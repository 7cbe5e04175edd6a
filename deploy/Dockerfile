# Build from the repository's root: docker build -f deploy/Dockerfile -t equipoise .

# Any Linux image with sh, Rust 1.95 or later, a C compiler and a static C library.
ARG BUILDER=rust:1.95-bookworm

FROM ${BUILDER} AS build
WORKDIR /src
COPY . .
# The flags reach only the final link, so that build scripts and macros stay dynamic.
RUN cargo rustc --release --locked --package equipoise --bin equipoise -- \
        -C target-feature=+crt-static -C strip=symbols \
    && mkdir -p /image/data \
    && mv target/release/equipoise /image/equipoise \
    && rm -rf target

# Plays the operator in the Compose demos, for which it needs a shell.
FROM build AS demo-setup
# A new volume takes the owner of the directory that it is mounted on.
RUN for name in coordinator relay north east south west; do mkdir -p "/machines/$name"; done \
    && chown -R 65532:65532 /machines
COPY --chown=65532:65532 deploy/demo /demo
COPY --chown=65532:65532 deploy/sites examples/site.toml /sites/
USER 65532:65532
ENV PATH=/image:/usr/bin:/bin
WORKDIR /tmp
ENTRYPOINT ["sh", "/demo/setup.sh"]

FROM scratch
COPY --from=build --chown=65532:65532 /image/data /data
COPY --from=build /image/equipoise /equipoise
USER 65532:65532
WORKDIR /data
ENTRYPOINT ["/equipoise"]
