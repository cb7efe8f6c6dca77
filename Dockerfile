FROM python:3.11-slim AS build
RUN apt-get update && apt-get install --yes --no-install-recommends g++
COPY . /source
RUN python -m venv /opt/pathwatch \
 && /opt/pathwatch/bin/pip install --no-cache-dir --constraint /source/constraints.txt '/source[excel,osm]'

FROM python:3.11-slim
# osmium's wheel links to libexpat, which the slim image lacks.
RUN apt-get update && apt-get install --yes --no-install-recommends libexpat1 && rm -rf /var/lib/apt/lists/*
COPY --from=build /opt/pathwatch /opt/pathwatch
ENV PATH=/opt/pathwatch/bin:$PATH
WORKDIR /etc/pathwatch
RUN pathwatch init
USER nobody
ENTRYPOINT ["pathwatch"]
CMD ["worker"]
