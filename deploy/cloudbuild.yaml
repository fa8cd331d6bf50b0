# `matchday deploy` submits this, with _REGISTRY and _TAG.
steps:
  - name: gcr.io/cloud-builders/docker
    args: [build, --file=deploy/Dockerfile, --target=service, '--tag=${_REGISTRY}/service:${_TAG}', .]
  - name: gcr.io/cloud-builders/docker
    args: [build, --file=deploy/Dockerfile, --target=inference, '--tag=${_REGISTRY}/inference:${_TAG}', .]
images:
  - ${_REGISTRY}/service:${_TAG}
  - ${_REGISTRY}/inference:${_TAG}
timeout: 1800s
options:
  env: [DOCKER_BUILDKIT=1]
  # A build with its own service account must say where its logs go.
  logging: CLOUD_LOGGING_ONLY
