ARG BASE=python:3.11-slim-bookworm

FROM $BASE AS build
# The pinned packages first, so that a change to the source does not install them again.
COPY deploy/requirements.lock /source/
RUN python -m venv /opt/crashcall \
    && /opt/crashcall/bin/pip install --no-cache-dir --no-deps --requirement /source/requirements.lock
COPY . /source
RUN /opt/crashcall/bin/pip install --no-cache-dir --no-deps /source && /opt/crashcall/bin/pip check

FROM $BASE
# osmium's wheel needs libexpat. A new named volume takes its owner from the image's /data.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home crashcall \
    && install -d -o crashcall -g crashcall -m 700 /data
COPY --from=build /opt/crashcall /opt/crashcall
ENV PATH=/opt/crashcall/bin:$PATH PYTHONUNBUFFERED=1 CRASHCALL_DATA_DIR=/data
USER 10001
WORKDIR /home/crashcall
ENTRYPOINT ["crashcall"]
