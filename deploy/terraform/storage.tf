locals {
  bucket = coalesce(var.bucket, "${replace(var.project, "/[:.]/", "-")}-matchday")

  objects        = "projects/_/buckets/${local.bucket}/objects"
  starts_with    = "resource.name.startsWith(%s)"
  cameras_prefix = "cameras/"

  # By service: the starts of the object names that it may read or write. An empty one is the whole bucket.
  members_file = trimprefix(local.shared_settings.MEMBERS_URI, "gs://${local.bucket}/")
  venue_file   = trimprefix(local.shared_settings.VENUE_URI, "gs://${local.bucket}/")
  reads = merge(
    {
      join         = [local.members_file]
      inference    = [""]
      line-state   = [local.venue_file]
      console      = [local.venue_file, local.cameras_prefix]
      console-page = [""]
      console-sign = [local.venue_file, local.cameras_prefix]
    },
    # A pipeline calls this bucket `matchday`, as a local fleet does.
    {
      for name, pipeline in local.pipelines : name => distinct([
        for uri in pipeline.objects : replace(uri, "/^gs://[^/]+//", "") if contains(["matchday", local.bucket], split("/", uri)[2])
      ])
    },
  )
  writes = {
    inference    = ["results/", "video-parts/"]
    console-page = ["console/", local.members_file, local.venue_file]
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

  dynamic "lifecycle_rule" {
    for_each = local.member_data_days == null ? [] : [local.member_data_days]
    content {
      action {
        type = "Delete"
      }
      condition {
        age            = lifecycle_rule.value
        matches_prefix = ["rejected/", "console/versions/members/"]
      }
    }
  }

  # The agent deletes its own frames, which show people. This catches those that a crash left.
  lifecycle_rule {
    action {
      type = "Delete"
    }
    condition {
      age            = 1
      matches_prefix = [local.cameras_prefix]
      matches_suffix = [".jpg"]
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
      expression = format(local.starts_with, jsonencode("${local.objects}/${condition.value}"))
    }
  }
}

# Whoever may not list the bucket is told 403 for an absent file, not 404. A listing cannot be held to a prefix.
resource "google_storage_bucket_iam_member" "lister" {
  for_each = toset([for grant in local.object_grants : grant.service if grant.role == "objectViewer" && grant.prefix != ""])

  bucket = google_storage_bucket.data.name
  role   = "roles/storage.legacyBucketReader"
  member = google_service_account.service[each.key].member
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
