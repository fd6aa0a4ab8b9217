FROM python:3.12-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/volserve && /opt/volserve/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.12-slim
RUN useradd --uid 10001 --create-home volserve && install -d -o volserve /var/lib/volserve
COPY --from=build /opt/volserve /opt/volserve
ENV PATH=/opt/volserve/bin:$PATH
ENV VOLSERVE_DATA_DIR=/var/lib/volserve
# Other machines can reach a container, so it serves nobody until `volserve keys create` has run.
ENV VOLSERVE_REQUIRE_KEY=true
USER volserve
WORKDIR /var/lib/volserve
# On another kind of processor, a worker compiles its own kernels when it starts.
RUN ["volserve", "compile"]
EXPOSE 8000
CMD ["volserve", "serve", "--host", "0.0.0.0", "--port", "8000"]
