locals {
  has_console = !contains(var.leave_out, "console")

  # One entry for each Cloud Run service. Pushes can fail behind IAP, so the console runs in three roles.
  all_services = merge(
    { for name, service in local.topology.services : name => { app = name, role = null, takes_pushes = true } },
    {
      console      = { app = "console", role = "ingest", takes_pushes = true }
      console-page = { app = "console", role = "page", takes_pushes = false }
      console-sign = { app = "console", role = "sign", takes_pushes = false }
    },
  )
  services = {
    for name, service in local.all_services : name => service
    if !contains(var.leave_out, service.app) && (service.role != "sign" || var.public_sign)
  }
  pushed_services = { for name, service in local.services : name => service if service.takes_pushes }

  # Cloud Run's predictable address, since a service's settings hold its own.
  urls = { for name in keys(local.services) : name => "https://matchday-${name}-${data.google_project.this.number}.${var.region}.run.app" }

  default_size = { cpu = 1, memory_gib = 1, concurrency = 250, max_instances = 10 }
  special_sizes = {
    # Below MODEL_QUEUE_LIMIT, past which pushes are refused. A video on its disk counts as memory.
    inference    = { cpu = 2, memory_gib = 4, concurrency = 16 }
    console-sign = { concurrency = 1000, max_instances = 3 }
  }
  sizes = {
    for name in keys(local.services) : name => merge(
      local.default_size,
      try(local.special_sizes[name], {}),
      { for key, value in try(var.sizes[name], {}) : key => value if value != null },
    )
  }

  # Also what `matchday` needs to reach this deployment.
  shared_settings = merge(
    {
      GOOGLE_CLOUD_PROJECT = var.project
      ALLOWED_BUCKETS      = join(",", concat([local.bucket], sort(var.camera_buckets)))
      MEMBERS_URI          = "gs://${local.bucket}/members.txt"
      VENUE_URI            = "gs://${local.bucket}/venue.json"
      MODEL_HANDLER        = var.model_handler
    },
    { for name, id in var.existing_topics : local.topology.topics[name].setting => id },
    var.settings,
  )
  settings = {
    for name, service in local.services : name => merge(
      {
        REDIS_URL     = "rediss://${google_redis_instance.state.host}:${google_redis_instance.state.port}"
        REDIS_CA_CERT = join("\n", google_redis_instance.state.server_ca_certs[*].cert)
      },
      !service.takes_pushes ? {} : {
        PUSH_AUTH             = "oidc"
        PUSH_AUDIENCE         = local.urls[name]
        PUSH_SERVICE_ACCOUNTS = join(",", [for caller in local.callers : google_service_account.caller[caller].email])
      },
      service.role == null ? {} : { CONSOLE_ROLE = service.role },
      service.role != "page" ? {} : {
        # Cloud Run gives a service a second address, which cannot be known beforehand.
        CONSOLE_HOSTS = "*.run.app"
        SERVICE_URLS  = join(",", [for other in keys(local.pushed_services) : "${other}=${local.urls[other]}"])
      },
      local.shared_settings,
    )
  }
  secret_settings = {
    for name in keys(local.services) : name => merge(
      { for setting, id in lookup(var.secret_settings, name, {}) : setting => { id = id, version = "latest" } },
      {
        REDIS_PASSWORD = {
          id      = google_secret_manager_secret.redis_password.secret_id
          version = google_secret_manager_secret_version.redis_password.version
        }
      },
    )
  }
}

resource "google_service_account" "service" {
  for_each = local.services

  account_id   = "matchday-${each.key}"
  display_name = "Matchday: runs ${each.key}"

  depends_on = [google_project_service.api]
}

resource "google_cloud_run_v2_service" "service" {
  for_each = local.services

  name                = "matchday-${each.key}"
  location            = var.region
  deletion_protection = false
  # IAM keeps callers out, not the network: `matchday doctor` and the console ask each service how it is.
  ingress      = "INGRESS_TRAFFIC_ALL"
  iap_enabled  = each.value.role == "page"
  launch_stage = each.value.role == "page" ? "BETA" : "GA"

  template {
    service_account                  = google_service_account.service[each.key].email
    max_instance_request_concurrency = local.sizes[each.key].concurrency
    # The longest ack deadline, or as long as Cloud Run lets an event stream last.
    timeout = each.value.takes_pushes ? "600s" : "3600s"

    scaling {
      min_instance_count = 0
      max_instance_count = local.sizes[each.key].max_instances
    }

    vpc_access {
      egress = "PRIVATE_RANGES_ONLY"
      network_interfaces {
        network    = google_compute_network.this.name
        subnetwork = google_compute_subnetwork.services.name
      }
    }

    containers {
      image   = "${local.registry}/${each.value.app == "inference" ? "inference" : "service"}:${var.image_tag}"
      command = ["node", "dist/${each.value.app}.js"]

      resources {
        limits = {
          cpu    = tostring(local.sizes[each.key].cpu)
          memory = "${local.sizes[each.key].memory_gib * 1024}Mi"
        }
        # Request-based billing, which stops being the default once limits are set.
        cpu_idle          = true
        startup_cpu_boost = true
      }

      # A new instance can wait over a minute for its first connection through the VPC.
      startup_probe {
        period_seconds    = 2
        timeout_seconds   = 2
        failure_threshold = 120
        http_get {
          path = "/ready"
        }
      }

      dynamic "env" {
        for_each = local.settings[each.key]
        content {
          name  = env.key
          value = env.value
        }
      }

      dynamic "env" {
        for_each = local.secret_settings[each.key]
        content {
          name = env.key
          value_source {
            secret_key_ref {
              secret  = env.value.id
              version = env.value.version
            }
          }
        }
      }
    }
  }

  lifecycle {
    # The API fills these in by itself, which would show as a change in every plan.
    ignore_changes = [launch_stage, scaling]
  }

  depends_on = [
    google_project_iam_member.vertex,
    google_pubsub_topic_iam_member.writer,
    google_secret_manager_secret_iam_member.redis_password,
    google_secret_manager_secret_iam_member.setting,
    google_storage_bucket_iam_member.service,
  ]
}

resource "google_secret_manager_secret_iam_member" "setting" {
  for_each = merge([
    for name in keys(local.services) : {
      for id in toset(values(lookup(var.secret_settings, name, {}))) : "${name} ${id}" => { service = name, id = id }
    }
  ]...)

  secret_id = each.value.id
  role      = "roles/secretmanager.secretAccessor"
  member    = google_service_account.service[each.value.service].member
}

resource "google_project_iam_member" "vertex" {
  count = var.model_handler == "local" ? 0 : 1

  project = var.project
  role    = "roles/aiplatform.user"
  member  = google_service_account.service["inference"].member
}
