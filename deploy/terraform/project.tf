locals {
  # Written from libs/contracts by `npm run generate`.
  topology = jsondecode(file("${path.module}/topology.json"))

  apis = concat(
    ["artifactregistry", "cloudbuild", "cloudresourcemanager", "cloudscheduler", "compute", "iam", "logging"],
    ["pubsub", "redis", "run", "secretmanager", "storage"],
    var.warehouse ? ["bigquery"] : [],
    local.has_console ? ["iap"] : [],
    var.model_handler == "local" ? [] : ["aiplatform"],
  )
}

resource "google_project_service" "api" {
  for_each = toset(local.apis)

  service = "${each.key}.googleapis.com"
  # Other things in the project may use it.
  disable_on_destroy = false
}

data "google_project" "this" {
  project_id = var.project
}
