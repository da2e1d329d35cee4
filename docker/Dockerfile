# From the repository's root: docker build -f docker/Dockerfile -t bimotif .
FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/src/target \
    cargo build --release --locked && cp target/release/bimotif /bimotif

# With --target spark -t bimotif-spark: the server with spark-submit beside it. Executors run it too.
FROM spark:4.0.1-python3 AS spark
USER root
RUN install -d -o spark /data
COPY --from=build /bimotif /usr/local/bin/bimotif
USER 185
ENV BIMOTIF_LISTEN=0.0.0.0:8080 BIMOTIF_DATA_DIR=/data BIMOTIF_LOG_JSON=true \
    BIMOTIF_SPARK_SUBMIT=/opt/spark/bin/spark-submit
EXPOSE 8080
# Spark's own entry point starts an executor when asked to, and otherwise runs this.
CMD ["bimotif", "serve"]

FROM debian:bookworm-slim
RUN useradd --uid 10001 --no-create-home bimotif && install -d -o bimotif /data
COPY --from=build /bimotif /usr/local/bin/bimotif
USER 10001
# Beyond loopback the server starts only with BIMOTIF_API_KEYS, or BIMOTIF_NO_AUTH=true.
ENV BIMOTIF_LISTEN=0.0.0.0:8080 BIMOTIF_DATA_DIR=/data BIMOTIF_LOG_JSON=true
VOLUME /data
EXPOSE 8080
ENTRYPOINT ["bimotif"]
CMD ["serve"]
