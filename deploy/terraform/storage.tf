locals {
  bucket = coalesce(var.bucket, "${replace(var.project, "/[:.]/", "-")}-matchday")

  # By service: the starts of the object names that it may read or write. An empty one is the whole bucket.
  members_file = trimprefix(local.shared_settings.MEMBERS_URI, "gs://${local.bucket}/")
  venue_file   = trimprefix(local.shared_settings.VENUE_URI, "gs://${local.bucket}/")
  reads = {
    join         = [local.members_file]
    inference    = [""]
    line-state   = [local.venue_file]
    console-page = [""]
    console-sign = [local.venue_file]
  }
  writes = {
    inference    = ["results/", "video-parts/"]
    console-page = ["console/photos/"]
  }

  object_grants = flatten([
    for name, service in local.services : concat(
      [for prefix in lookup(local.reads, name, []) : { service = name, role = "objectViewer", prefix = prefix }],
      # A retry writes the same name again, which objectCreator would not allow.
      [
        for prefix in concat(lookup(local.writes, name, []), service.takes_pushes ? ["rejected/"] : []) :
        { service = name, role = "objectUser", prefix = prefix }
      ],
    )
  ])
}

resource "google_storage_bucket" "data" {
  name                        = local.bucket
  location                    = var.region
  uniform_bucket_level_access = true
  public_access_prevention    = "enforced"
  force_destroy               = !var.protect_data

  # Cameras overwrite their frames all day, and soft delete would bill for a week of them.
  soft_delete_policy {
    retention_duration_seconds = 0
  }

  lifecycle_rule {
    action {
      type = "Delete"
    }
    condition {
      # A day longer than Pub/Sub keeps the messages that name them.
      age            = 8
      matches_prefix = ["rejected/", "video-parts/", "console/photos/"]
    }
  }

  depends_on = [google_project_service.api]
}

resource "google_storage_bucket_iam_member" "service" {
  for_each = { for grant in local.object_grants : "${grant.service} ${grant.role} ${grant.prefix}" => grant }

  bucket = google_storage_bucket.data.name
  role   = "roles/storage.${each.value.role}"
  member = google_service_account.service[each.value.service].member

  dynamic "condition" {
    for_each = compact([each.value.prefix])
    content {
      title      = "Only ${condition.value}"
      expression = format("resource.name.startsWith(%s)", jsonencode("projects/_/buckets/${local.bucket}/objects/${condition.value}"))
    }
  }
}

resource "google_storage_bucket_iam_member" "cameras" {
  for_each = {
    for pair in setproduct(setintersection(keys(local.services), ["inference", "console-page"]), var.camera_buckets) :
    join(" ", pair) => { service = pair[0], bucket = pair[1] }
  }

  bucket = each.value.bucket
  role   = "roles/storage.objectViewer"
  member = google_service_account.service[each.value.service].member
}

data "google_storage_project_service_account" "this" {
  depends_on = [google_project_service.api]
}

resource "google_pubsub_topic_iam_member" "storage_notifies" {
  project = split("/", local.topic_paths["uploads"])[1]
  topic   = local.topic_paths["uploads"]
  role    = "roles/pubsub.publisher"
  # Spelt out, since a member that is unknown while planning would be taken away and granted again.
  member = "serviceAccount:service-${data.google_project.this.number}@gs-project-accounts.iam.gserviceaccount.com"

  # Asking for the account is what creates it.
  depends_on = [data.google_storage_project_service_account.this, google_pubsub_topic.topic]
}

resource "google_storage_notification" "uploads" {
  bucket             = google_storage_bucket.data.name
  topic              = local.topic_paths["uploads"]
  payload_format     = "JSON_API_V1"
  event_types        = ["OBJECT_FINALIZE"]
  object_name_prefix = "videos/"

  depends_on = [google_pubsub_topic_iam_member.storage_notifies]
}
