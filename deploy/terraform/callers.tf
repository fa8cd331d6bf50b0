# Who may call which service.

locals {
  callers          = ["push", "tick"]
  ticking_services = { for name, service in local.services : name => service if local.topology.services[service.app].ticks }
}

resource "google_service_account" "caller" {
  for_each = toset(local.callers)

  account_id   = "matchday-${each.key}"
  display_name = "Matchday: signs each ${each.key}"

  depends_on = [google_project_service.api]
}

resource "google_cloud_run_v2_service_iam_member" "push" {
  for_each = local.pushed_services

  name     = google_cloud_run_v2_service.service[each.key].name
  location = var.region
  role     = "roles/run.invoker"
  member   = google_service_account.caller["push"].member
}

resource "google_cloud_run_v2_service_iam_member" "tick" {
  for_each = local.ticking_services

  name     = google_cloud_run_v2_service.service[each.key].name
  location = var.region
  role     = "roles/run.invoker"
  member   = google_service_account.caller["tick"].member
}

resource "google_cloud_scheduler_job" "tick" {
  for_each = local.ticking_services

  name     = "matchday-${each.key}-tick"
  region   = var.region
  schedule = "* * * * *"
  # A tick waits up to 55 s for timers, perhaps after a cold start. The next one is its retry.
  attempt_deadline = "120s"

  http_target {
    http_method = "POST"
    uri         = "${local.urls[each.key]}/tick"
    oidc_token {
      service_account_email = google_service_account.caller["tick"].email
      audience              = local.urls[each.key]
    }
  }

  depends_on = [google_cloud_run_v2_service_iam_member.tick]
}

# The page reads each service's /status. It cannot push or tick, as the services check the token's account.
resource "google_cloud_run_v2_service_iam_member" "page" {
  for_each = { for name, service in local.pushed_services : name => service if local.has_console }

  name     = google_cloud_run_v2_service.service[each.key].name
  location = var.region
  role     = "roles/run.invoker"
  member   = google_service_account.service["console-page"].member
}

resource "google_project_service_identity" "iap" {
  count = local.has_console ? 1 : 0

  service = "iap.googleapis.com"

  depends_on = [google_project_service.api]
}

resource "google_cloud_run_v2_service_iam_member" "iap" {
  count = local.has_console ? 1 : 0

  name     = google_cloud_run_v2_service.service["console-page"].name
  location = var.region
  role     = "roles/run.invoker"
  member   = "serviceAccount:service-${data.google_project.this.number}@gcp-sa-iap.iam.gserviceaccount.com"

  depends_on = [google_project_service_identity.iap]
}

resource "google_iap_web_cloud_run_service_iam_member" "console_user" {
  for_each = toset([for member in var.console_users : member if local.has_console])

  cloud_run_service_name = google_cloud_run_v2_service.service["console-page"].name
  location               = var.region
  role                   = "roles/iap.httpsResourceAccessor"
  member                 = each.key
}

resource "google_cloud_run_v2_service_iam_member" "public_sign" {
  count = var.public_sign ? 1 : 0

  name     = google_cloud_run_v2_service.service["console-sign"].name
  location = var.region
  role     = "roles/run.invoker"
  member   = "allUsers"
}
