locals {
  running_services = { for name, service in local.services : name => service if local.is_running }

  # Cloud Run's predictable address, since a service's settings hold its own.
  urls = { for name in keys(local.services) : name => "https://matchday-${name}-${data.google_project.this.number}.${var.region}.run.app" }

  programs = merge(
    {
      for name, service in local.services : name => {
        image   = "${name == "inference" ? "inference" : "service"}:${var.image_tag}"
        command = ["node", "dist/${service.app}.js"]
      }
    },
    { for name, pipeline in local.pipelines : name => { image = pipeline.image, command = ["node", "dist/pipeline.js"] } },
  )

  # Also what `matchday` needs to reach this deployment.
  shared_settings = merge(
    {
      GOOGLE_CLOUD_PROJECT = var.project
      ALLOWED_BUCKETS      = join(",", concat([local.bucket], sort(var.camera_buckets)))
      MEMBERS_URI          = "gs://${local.bucket}/members.txt"
      VENUE_URI            = "gs://${local.bucket}/venue.json"
      MODEL_HANDLER        = var.model_handler
    },
    { for name, id in var.existing_topics : local.topics[name].setting => id },
    var.settings,
  )
  settings = {
    for name, service in local.running_services : name => merge(
      {
        REDIS_URL     = "rediss://${google_redis_instance.state[0].host}:${google_redis_instance.state[0].port}"
        REDIS_CA_CERT = join("\n", google_redis_instance.state[0].server_ca_certs[*].cert)
      },
      !service.takes_pushes ? {} : {
        PUSH_AUTH             = "oidc"
        PUSH_AUDIENCE         = local.urls[name]
        PUSH_SERVICE_ACCOUNTS = join(",", concat(values(google_service_account.caller)[*].email, [google_service_account.service[name].email]))
      },
      !contains(keys(local.ticking_services), name) ? {} : {
        TASKS_QUEUE           = "projects/${var.project}/locations/${var.region}/queues/${google_cloud_tasks_queue.wake_up_calls.name}"
        TASKS_SERVICE_URL     = local.urls[name]
        TASKS_SERVICE_ACCOUNT = google_service_account.service[name].email
      },
      !contains(keys(local.pipelines), name) ? {} : { PIPELINE_FILE = "/app/dist/pipelines/${name}.mjs" },
      service.role == null ? {} : { CONSOLE_ROLE = service.role, CONSOLE_URL = local.urls["console-page"], PIPELINES = local.topology.pipelines_setting },
      service.role != "page" ? {} : {
        # Cloud Run gives a service a second address, which cannot be known beforehand.
        CONSOLE_HOSTS     = "*.run.app"
        SERVICE_URLS      = join(",", [for other in keys(local.pushed_services) : "${other}=${local.urls[other]}"])
        CONSOLE_ADMINS    = join(",", var.console_admins)
        IAP_AUDIENCE      = "/projects/${data.google_project.this.number}/locations/${var.region}/services/matchday-${name}"
        WAREHOUSE_DATASET = var.warehouse ? "${var.project}.${local.dataset}" : ""
      },
      local.shared_settings,
    )
  }

  # The page tests the webhook that the console's pushes call, so it gets the same secrets.
  own_secrets = {
    for name in keys(local.services) :
    name => merge(name == "console-page" ? lookup(var.secret_settings, "console", {}) : {}, lookup(var.secret_settings, name, {}))
  }
  secret_settings = {
    for name in keys(local.running_services) : name => merge(
      { for setting, id in local.own_secrets[name] : setting => { id = id, version = "latest" } },
      {
        REDIS_PASSWORD = {
          id      = google_secret_manager_secret.redis_password.secret_id
          version = google_secret_manager_secret_version.redis_password[0].version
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
  for_each = local.running_services

  name                = "matchday-${each.key}"
  location            = var.region
  deletion_protection = false
  # IAM keeps callers out, not the network: `matchday doctor` and the console ask each service how it is.
  ingress     = "INGRESS_TRAFFIC_ALL"
  iap_enabled = each.value.role == "page"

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
      image   = "${local.registry}/${local.programs[each.key].image}"
      command = local.programs[each.key].command

      resources {
        limits = {
          cpu    = tostring(local.sizes[each.key].cpu)
          memory = "${local.sizes[each.key].memory_gib * 1024}Mi"
        }
        # Request-based billing, which stops being the default once limits are set.
        cpu_idle          = var.billing == "request" || !each.value.takes_pushes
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
    google_cloud_tasks_queue_iam_member.service,
    google_project_iam_member.vertex,
    google_pubsub_topic_iam_member.writer,
    google_secret_manager_secret_iam_member.redis_password,
    google_secret_manager_secret_iam_member.setting,
    google_service_account_iam_member.acts_as_itself,
    google_storage_bucket_iam_member.lister,
    google_storage_bucket_iam_member.service,
  ]
}

resource "google_secret_manager_secret_iam_member" "setting" {
  for_each = merge([
    for name in keys(local.services) : {
      for id in toset(values(local.own_secrets[name])) : "${name} ${id}" => { service = name, id = id }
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
