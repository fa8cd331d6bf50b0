locals {
  # An hour that is between midnight and 7 in nearly all the regions whose names start so.
  night_hours_utc = { us = 9, northamerica = 8, southamerica = 6, europe = 2, africa = 1, me = 0, asia = 20, australia = 17 }
  night_hour_utc  = lookup(local.night_hours_utc, split("-", var.region)[0], 2)
}

resource "google_compute_network" "this" {
  name                    = "matchday"
  auto_create_subnetworks = false

  depends_on = [google_project_service.api]
}

resource "google_compute_subnetwork" "services" {
  name          = "matchday-services"
  region        = var.region
  network       = google_compute_network.this.id
  ip_cidr_range = var.subnet_range
}

resource "google_redis_instance" "state" {
  count = local.has_redis ? 1 : 0

  name               = "matchday"
  region             = var.region
  tier               = var.redis_tier
  memory_size_gb     = var.redis_memory_gib
  redis_version      = "REDIS_7_2"
  authorized_network = google_compute_network.this.id

  auth_enabled            = true
  transit_encryption_mode = "SERVER_AUTHENTICATION"

  # The default policy evicts keys that have an expiry, which are the ones that stop duplicates.
  redis_configs = { maxmemory-policy = "noeviction" }

  persistence_config {
    persistence_mode    = "RDB"
    rdb_snapshot_period = "ONE_HOUR"
  }

  # Without a window, the failover that maintenance brings could fall in a match.
  maintenance_policy {
    weekly_maintenance_window {
      day = var.redis_maintenance.day
      start_time {
        hours = coalesce(var.redis_maintenance.hour_utc, local.night_hour_utc)
      }
    }
  }
}

resource "google_secret_manager_secret" "redis_password" {
  secret_id = "matchday-redis-password"

  replication {
    user_managed {
      replicas {
        location = var.region
      }
    }
  }

  depends_on = [google_project_service.api]
}

resource "google_secret_manager_secret_version" "redis_password" {
  count = local.has_redis ? 1 : 0

  secret      = google_secret_manager_secret.redis_password.id
  secret_data = google_redis_instance.state[0].auth_string
}

resource "google_secret_manager_secret_iam_member" "redis_password" {
  for_each = local.services

  secret_id = google_secret_manager_secret.redis_password.id
  role      = "roles/secretmanager.secretAccessor"
  member    = google_service_account.service[each.key].member
}
