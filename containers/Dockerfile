# From the top of the repository, with podman or docker:
#
#     podman build -t localhost/scuddo:0.4.0 -f containers/Dockerfile .
#
# BASE may be any Debian or Ubuntu image with Python 3.11 to 3.14 and its venv module.
ARG BASE=python:3.11-slim-bookworm
FROM ${BASE}

COPY containers/install-dependencies.sh containers/requirements.txt /opt/source/containers/
RUN sh /opt/source/containers/install-dependencies.sh

COPY pyproject.toml README.md LICENSE* /opt/source/
COPY containers/install-package.sh containers/portable_kernels.py /opt/source/containers/
COPY src /opt/source/src
RUN sh /opt/source/containers/install-package.sh

ENV PATH=/scuddo-env/bin:$PATH PYTHONNOUSERSITE=1 LANG=C.UTF-8
LABEL org.opencontainers.image.title="scuddo" org.opencontainers.image.licenses="MIT"
# No ENTRYPOINT: Nextflow and the batch services give their own command.
CMD ["scuddo", "--help"]
