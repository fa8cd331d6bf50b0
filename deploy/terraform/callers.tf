# Who may call which service.

locals {
  callers        = ["push", "tick"]
  called         = { for name, service in local.pushed_services : name => service if local.is_running }
  has_page       = local.has_console && local.is_running
  console_people = setunion(var.console_users, formatlist("user:%s", var.console_admins))
}

resource "google_service_account" "caller" {
  for_each = toset(local.callers)

  account_id   = "matchday-${each.key}"
  display_name = "Matchday: signs each ${each.key}"

  depends_on = [google_project_service.api]
}

resource "google_cloud_run_v2_service_iam_member" "push" {
  for_each = local.called

  name     = google_cloud_run_v2_service.service[each.key].name
  location = var.region
  role     = "roles/run.invoker"
  member   = google_service_account.caller["push"].member
}

# The page reads each service's /status. It cannot push or tick, as the services check the token's account.
resource "google_cloud_run_v2_service_iam_member" "page" {
  for_each = { for name, service in local.called : name => service if local.has_console }

  name     = google_cloud_run_v2_service.service[each.key].name
  location = var.region
  role     = "roles/run.invoker"
  member   = google_service_account.service["console-page"].member
}

resource "google_cloud_run_v2_service_iam_member" "iap" {
  count = local.has_page ? 1 : 0

  name     = google_cloud_run_v2_service.service["console-page"].name
  location = var.region
  role     = "roles/run.invoker"
  member   = local.agents.iap

  depends_on = [google_workload_identity_service_agent.agent]
}

resource "google_iap_web_cloud_run_service_iam_member" "console_user" {
  for_each = toset([for member in local.console_people : member if local.has_page])

  cloud_run_service_name = google_cloud_run_v2_service.service["console-page"].name
  location               = var.region
  role                   = "roles/iap.httpsResourceAccessor"
  member                 = each.key
}

resource "google_cloud_run_v2_service_iam_member" "public_sign" {
  count = var.public_sign && local.is_running ? 1 : 0

  name     = google_cloud_run_v2_service.service["console-sign"].name
  location = var.region
  role     = "roles/run.invoker"
  member   = "allUsers"
}
