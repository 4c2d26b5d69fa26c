# Untested: no container engine was at hand. From the repository's root:
#   docker build --file cluster/deploy/Dockerfile --tag riskgrid .
FROM python:3.11-slim

COPY . /source
RUN pip install --no-cache-dir --constraint /source/constraints.txt "/source[s3,dashboard]" \
    && rm -rf /source \
    && useradd --create-home --uid 1000 riskgrid

USER 1000
WORKDIR /home/riskgrid
ENTRYPOINT ["riskgrid"]
