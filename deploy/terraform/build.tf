# What `matchday deploy` needs before it can build the images.

locals {
  registry = "${var.region}-docker.pkg.dev/${replace(var.project, ":", "/")}/${google_artifact_registry_repository.images.repository_id}"
}

resource "google_artifact_registry_repository" "images" {
  repository_id = "matchday"
  location      = var.region
  format        = "DOCKER"

  cleanup_policies {
    id     = "delete-old"
    action = "DELETE"
    condition {
      older_than = "2592000s"
    }
  }

  cleanup_policies {
    id     = "keep-the-last-five"
    action = "KEEP"
    most_recent_versions {
      keep_count = 5
    }
  }

  depends_on = [google_project_service.api]
}

resource "google_storage_bucket" "sources" {
  name                        = "${local.bucket}-sources"
  location                    = var.region
  uniform_bucket_level_access = true
  public_access_prevention    = "enforced"
  force_destroy               = true

  lifecycle_rule {
    action {
      type = "Delete"
    }
    condition {
      age = 7
    }
  }

  depends_on = [google_project_service.api]
}

resource "google_service_account" "builder" {
  account_id   = "matchday-builder"
  display_name = "Matchday: builds the images"

  depends_on = [google_project_service.api]
}

resource "google_artifact_registry_repository_iam_member" "builder" {
  repository = google_artifact_registry_repository.images.repository_id
  location   = var.region
  role       = "roles/artifactregistry.writer"
  member     = google_service_account.builder.member
}

# The build's log goes here too, since gcloud shows only a log that is in a bucket. Cloud Build wants this role for that.
resource "google_storage_bucket_iam_member" "builder" {
  bucket = google_storage_bucket.sources.name
  role   = "roles/storage.admin"
  member = google_service_account.builder.member
}

# The one -target of the first apply.
resource "terraform_data" "build" {
  input = {
    region          = var.region
    registry        = local.registry
    sources         = "gs://${google_storage_bucket.sources.name}/source"
    logs            = "gs://${google_storage_bucket.sources.name}/logs"
    service_account = google_service_account.builder.name
  }

  depends_on = [
    google_artifact_registry_repository_iam_member.builder,
    google_storage_bucket_iam_member.builder,
    # The build does not need this grant, but gives it minutes in which to take hold.
    google_bigquery_dataset_iam_member.pubsub,
  ]
}
