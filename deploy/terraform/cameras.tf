# The account of `matchday cameras`. Its key lies on a machine at the venue, so it can do nothing else.

resource "google_service_account" "cameras" {
  account_id   = "matchday-cameras"
  display_name = "Matchday: the camera agent at the venue"

  depends_on = [google_project_service.api]
}

resource "google_pubsub_topic_iam_member" "cameras" {
  for_each = toset(["line", "camera-status"])

  project = split("/", local.topic_paths[each.key])[1]
  topic   = local.topic_paths[each.key]
  role    = "roles/pubsub.publisher"
  member  = google_service_account.cameras.member

  depends_on = [google_pubsub_topic.topic]
}

# It also replaces its report and deletes its old frames, which objectCreator would not allow.
resource "google_storage_bucket_iam_member" "camera_agent" {
  bucket = google_storage_bucket.data.name
  role   = "roles/storage.objectUser"
  member = google_service_account.cameras.member

  condition {
    title      = "Only ${local.cameras_prefix}"
    expression = format(local.starts_with, jsonencode("${local.objects}/${local.cameras_prefix}"))
  }
}
