locals {
  # Written from libs/contracts and libs/warehouse by `npm run generate`.
  warehouse = jsondecode(file("${path.module}/warehouse.json"))

  dataset = "matchday"
  tables  = { for name, table in local.warehouse.tables : name => table if var.warehouse }
  # A view can be made only after those that it reads, and Terraform orders whole resources: so one for each level.
  views = [
    for level in range(3) : {
      for name, view in local.warehouse.views :
      name => { description = view.description, sql = replace(view.sql, "{dataset}", "${var.project}.${local.dataset}") }
      if var.warehouse && view.level == level
    }
  ]
}

resource "google_bigquery_dataset" "warehouse" {
  count = var.warehouse ? 1 : 0

  dataset_id = local.dataset
  location   = var.region
  labels     = { matchday_format = tostring(local.warehouse.format) }

  depends_on = [google_project_service.api]
}

resource "google_bigquery_table" "output" {
  for_each = local.tables

  dataset_id          = google_bigquery_dataset.warehouse[0].dataset_id
  table_id            = each.key
  description         = each.value.description
  schema              = jsonencode(each.value.schema)
  clustering          = length(each.value.clustering) > 0 ? each.value.clustering : null
  deletion_protection = var.protect_data

  time_partitioning {
    type  = "DAY"
    field = each.value.partition_field
    # It counts from a day's end, and applies to the days that are there already.
    expiration_ms = each.value.holds_member_data && local.member_data_days != null ? local.member_data_days * 86400000 : null
  }
}

resource "google_bigquery_table" "view_0" {
  for_each = local.views[0]

  dataset_id          = local.dataset
  table_id            = each.key
  description         = each.value.description
  deletion_protection = false

  view {
    query          = each.value.sql
    use_legacy_sql = false
  }

  depends_on = [google_bigquery_table.output]
}

resource "google_bigquery_table" "view_1" {
  for_each = local.views[1]

  dataset_id          = local.dataset
  table_id            = each.key
  description         = each.value.description
  deletion_protection = false

  view {
    query          = each.value.sql
    use_legacy_sql = false
  }

  depends_on = [google_bigquery_table.view_0]
}

resource "google_bigquery_table" "view_2" {
  for_each = local.views[2]

  dataset_id          = local.dataset
  table_id            = each.key
  description         = each.value.description
  deletion_protection = false

  view {
    query          = each.value.sql
    use_legacy_sql = false
  }

  depends_on = [google_bigquery_table.view_1]
}

resource "google_bigquery_dataset_iam_member" "pubsub" {
  count = var.warehouse ? 1 : 0

  dataset_id = google_bigquery_dataset.warehouse[0].dataset_id
  role       = "roles/bigquery.dataEditor"
  member     = local.agents.pubsub

  depends_on = [google_workload_identity_service_agent.agent]
}

resource "google_pubsub_subscription" "warehouse" {
  for_each = local.tables

  name                       = each.value.subscription
  topic                      = local.topic_paths[each.value.topic]
  message_retention_duration = local.seven_days

  bigquery_config {
    table               = "${var.project}.${local.dataset}.${google_bigquery_table.output[each.key].table_id}"
    use_table_schema    = true
    drop_unknown_fields = true
    write_metadata      = each.value.write_metadata
  }

  dynamic "message_transforms" {
    for_each = each.value.transforms
    content {
      javascript_udf {
        function_name = message_transforms.value.function_name
        code          = message_transforms.value.code
      }
    }
  }

  retry_policy {
    minimum_backoff = "10s"
    maximum_backoff = "600s"
  }

  # A row that BigQuery refuses would otherwise stay in the backlog and slow the rest.
  dead_letter_policy {
    dead_letter_topic     = google_pubsub_topic.dead_letters.id
    max_delivery_attempts = 10
  }

  expiration_policy {
    ttl = ""
  }

  depends_on = [google_bigquery_dataset_iam_member.pubsub, google_pubsub_subscription.kept]
}

resource "google_pubsub_subscription_iam_member" "warehouse_dead_letters" {
  for_each = local.tables

  subscription = google_pubsub_subscription.warehouse[each.key].name
  role         = "roles/pubsub.subscriber"
  member       = local.agents.pubsub

  depends_on = [google_workload_identity_service_agent.agent]
}

locals {
  has_history = var.warehouse && local.has_console
  # What the page's history reads. To query a view, it needs the table under it too.
  history_views = ["alerts", "camera_status", "gate_flow", "observations"]
}

resource "google_project_iam_member" "history_jobs" {
  count = local.has_history ? 1 : 0

  project = var.project
  role    = "roles/bigquery.jobUser"
  member  = google_service_account.service["console-page"].member
}

resource "google_bigquery_table_iam_member" "history" {
  for_each = toset(local.has_history ? concat(local.history_views, formatlist("%s_log", local.history_views)) : [])

  dataset_id = local.dataset
  table_id   = each.key
  role       = "roles/bigquery.dataViewer"
  member     = google_service_account.service["console-page"].member

  depends_on = [google_bigquery_table.view_0]
}
