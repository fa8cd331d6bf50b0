terraform {
  required_version = ">= 1.9"

  required_providers {
    # At this version only the beta provider has IAP on Cloud Run, and service identities.
    google = {
      source  = "hashicorp/google-beta"
      version = "~> 6.50.0"
    }
  }

  # `matchday deploy` makes the bucket and names it with -backend-config.
  backend "gcs" {
    prefix = "matchday"
  }
}

provider "google" {
  project        = var.project
  region         = var.region
  default_labels = { app = "matchday" }
}
