# What calls /tick: Cloud Tasks when a timer is due, and the scheduler each minute in case a call was lost.

locals {
  ticking_services = { for name, service in local.pushed_services : name => service if local.topology.services[name].ticks }
}

# The name of a deleted queue cannot be used again for days.
resource "terraform_data" "queue_name" {}

resource "google_cloud_tasks_queue" "wake_up_calls" {
  name     = "matchday-${substr(terraform_data.queue_name.id, 0, 8)}"
  location = var.region

  # After these, the scheduler's tick is near.
  retry_config {
    max_attempts = 5
    min_backoff  = "1s"
    max_backoff  = "10s"
  }

  depends_on = [google_project_service.api]
}

resource "google_cloud_tasks_queue_iam_member" "service" {
  for_each = local.ticking_services

  name     = google_cloud_tasks_queue.wake_up_calls.name
  location = var.region
  role     = "roles/cloudtasks.enqueuer"
  member   = google_service_account.service[each.key].member
}

# A service's calls are signed as itself. With a shared signer, each service could call all the others.
resource "google_service_account_iam_member" "acts_as_itself" {
  for_each = local.ticking_services

  service_account_id = google_service_account.service[each.key].name
  role               = "roles/iam.serviceAccountUser"
  member             = google_service_account.service[each.key].member
}

resource "google_service_account_iam_member" "tasks_signs_calls" {
  for_each = local.ticking_services

  service_account_id = google_service_account.service[each.key].name
  role               = "roles/iam.serviceAccountOpenIdTokenCreator"
  member             = local.agents.cloudtasks

  depends_on = [google_workload_identity_service_agent.agent]
}

resource "google_cloud_run_v2_service_iam_member" "calls_itself" {
  for_each = { for name, service in local.ticking_services : name => service if local.is_running }

  name     = google_cloud_run_v2_service.service[each.key].name
  location = var.region
  role     = "roles/run.invoker"
  member   = google_service_account.service[each.key].member
}

resource "google_cloud_run_v2_service_iam_member" "tick" {
  for_each = { for name, service in local.ticking_services : name => service if local.is_running }

  name     = google_cloud_run_v2_service.service[each.key].name
  location = var.region
  role     = "roles/run.invoker"
  member   = google_service_account.caller["tick"].member
}

resource "google_cloud_scheduler_job" "tick" {
  for_each = google_cloud_run_v2_service_iam_member.tick

  name     = "matchday-${each.key}-tick"
  region   = var.region
  schedule = "* * * * *"
  # Long enough for a cold start. The next tick is its retry.
  attempt_deadline = "120s"

  http_target {
    http_method = "POST"
    uri         = "${local.urls[each.key]}/tick"
    oidc_token {
      service_account_email = google_service_account.caller["tick"].email
      audience              = local.urls[each.key]
    }
  }
}
