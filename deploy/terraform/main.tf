terraform {
  required_version = ">= 1.9"

  required_providers {
    google = {
      source  = "hashicorp/google"
      version = "~> 7.33.0"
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
