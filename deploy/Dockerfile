# From the top of the repository: docker build --file deploy/Dockerfile --tag trueup .
FROM python:3.11-slim

COPY . /src
RUN pip install --no-cache-dir --constraint /src/requirements.txt "/src[stripe]" \
    && useradd --system trueup \
    && install --directory --owner trueup --mode 0700 /data

USER trueup
WORKDIR /data
ENV TRUEUP_DATA_DIR=/data
VOLUME /data
EXPOSE 8000
HEALTHCHECK CMD ["python", "-c", "from urllib.request import urlopen; urlopen('http://127.0.0.1:8000/healthz')"]
CMD ["sh", "-c", "trueup migrate --verbosity 0 && exec trueup serve --host 0.0.0.0"]
