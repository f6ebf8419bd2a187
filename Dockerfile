# Any base with glibc, and Python 3.11 or later as `python3` with its venv module.
ARG BASE_IMAGE=python:3.11-slim-bookworm

FROM ${BASE_IMAGE} AS build
WORKDIR /source
COPY . .
RUN python3 -m venv /opt/eegtriage \
 && /opt/eegtriage/bin/pip install --no-cache-dir -c constraints.txt '.[parquet,s3,vendors]'

# The demo proves the installation, and compiles the kernels that a worker starts with.
RUN mkdir /opt/eegtriage/kernels \
 && install -m 755 docker/eegtriage.sh docker/probe.py /opt/eegtriage/ \
 && /opt/eegtriage/eegtriage.sh demo \
 && cp -R /tmp/kernels /opt/eegtriage/ \
 && chmod -R a+rX /opt/eegtriage

FROM ${BASE_IMAGE}
RUN groupadd --gid 10001 eegtriage \
 && useradd --uid 10001 --gid 10001 --home-dir /data --shell /usr/sbin/nologin eegtriage \
 && install -d -o 10001 -g 10001 -m 700 /data \
 && ln -s /opt/eegtriage/eegtriage.sh /usr/local/bin/eegtriage
COPY --from=build /opt/eegtriage /opt/eegtriage
ENV EEGTRIAGE_DATA_DIR=/data
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s \
    CMD ["python3", "/opt/eegtriage/probe.py", "/healthz"]
ENTRYPOINT ["eegtriage"]
CMD ["serve", "--host", "0.0.0.0"]
