# `matchday deploy --pause` goes from running through stopped to paused, and `--resume` comes back the same way.

locals {
  is_running = var.stage == "running"
  has_redis  = var.stage != "paused"
}

# Holds Redis's contents during a pause. It is apart from the data bucket, all of which some services can read.
resource "google_storage_bucket" "paused" {
  name                        = "${local.bucket}-paused"
  location                    = var.region
  uniform_bucket_level_access = true
  public_access_prevention    = "enforced"
  force_destroy               = !var.protect_data

  depends_on = [google_project_service.api]
}

resource "google_storage_bucket_iam_member" "redis" {
  for_each = toset(var.stage == "stopped" ? ["legacyBucketReader", "objectUser"] : [])

  bucket = google_storage_bucket.paused.name
  role   = "roles/storage.${each.key}"
  member = google_redis_instance.state[0].persistence_iam_identity
}
