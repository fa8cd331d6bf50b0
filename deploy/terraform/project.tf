locals {
  apis = concat(
    ["artifactregistry", "cloudbuild", "cloudresourcemanager", "cloudscheduler", "cloudtasks", "compute", "iam"],
    ["logging", "pubsub", "redis", "run", "secretmanager", "storage", "workloadidentity"],
    var.warehouse ? ["bigquery"] : [],
    local.has_console ? ["iap"] : [],
    var.model_handler == "local" ? [] : ["aiplatform"],
  )

  member_data_days = try(tonumber(var.settings.MEMBER_DATA_DAYS), null)

  # Spelt out, since a member that is unknown while planning would be taken away and granted again.
  agents = {
    for api in setintersection(local.apis, ["cloudtasks", "iap", "pubsub"]) :
    api => "serviceAccount:service-${data.google_project.this.number}@gcp-sa-${api}.iam.gserviceaccount.com"
  }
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

# Google makes a service's own account at its first use, and until then it can be granted nothing.
resource "google_workload_identity_service_agent" "agent" {
  for_each = local.agents

  parent = "projects/${data.google_project.this.number}/locations/global/serviceProducers/${each.key}.googleapis.com"

  depends_on = [google_project_service.api]
}

# Logging each push would cost more than serving it. Failures stay, and so does what people do on the page.
resource "google_logging_project_exclusion" "successful_calls" {
  count = var.request_logs ? 0 : 1

  name        = "matchday-successful-calls"
  description = "Matchday's successful pushes and ticks"
  filter = join(" OR ", [
    "(log_id(\"run.googleapis.com/requests\") AND httpRequest.status<400 AND resource.labels.service_name=(${join(" OR ", formatlist("\"matchday-%s\"", keys(local.pushed_services)))}))",
    "(resource.type=\"cloud_scheduler_job\" AND log_id(\"cloudscheduler.googleapis.com/executions\") AND severity<WARNING AND resource.labels.job_id=~\"^matchday-.*-tick$\")",
  ])

  depends_on = [google_project_service.api]
}
