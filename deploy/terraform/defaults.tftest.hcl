mock_provider "google" {
  source = "./mocks"
}

variables {
  project   = "my-venue"
  image_tag = "v1"
}

run "first_apply" {
  plan_options {
    target = [terraform_data.build]
  }

  assert {
    condition = output.build == {
      region          = "us-central1"
      registry        = "us-central1-docker.pkg.dev/my-venue/matchday"
      sources         = "gs://my-venue-matchday-sources/source"
      logs            = "gs://my-venue-matchday-sources/logs"
      service_account = "projects/my-venue/serviceAccounts/matchday-builder@my-venue.iam.gserviceaccount.com"
    }
    error_message = "The first apply must give all that a build needs."
  }
}

run "defaults" {
  assert {
    condition = alltrue([
      for name, service in google_cloud_run_v2_service.service :
      service.template[0].scaling[0].min_instance_count == 0 && service.template[0].containers[0].resources[0].cpu_idle &&
      service.iap_enabled == (name == "console-page") && startswith(service.template[0].service_account, "matchday-${name}@")
    ])
    error_message = "Each service must have its own account and cost nothing when idle, and only the page may be behind IAP."
  }

  assert {
    condition     = sum([for size in local.sizes : size.cpu * size.max_instances]) <= 15 && sum([for size in local.sizes : size.memory_gib * size.max_instances]) <= 30
    error_message = "All services together must fit in three quarters of a new project's quota."
  }

  assert {
    condition = (
      google_redis_instance.state[0].redis_configs["maxmemory-policy"] == "noeviction" && google_redis_instance.state[0].tier == "STANDARD_HA" &&
      google_redis_instance.state[0].auth_enabled && google_redis_instance.state[0].transit_encryption_mode == "SERVER_AUTHENTICATION"
    )
    error_message = "Redis must evict nothing, have a replica, and be private."
  }

  assert {
    condition = [
      for window in google_redis_instance.state[0].maintenance_policy[0].weekly_maintenance_window : [window.day, window.start_time[0].hours]
    ] == [["TUESDAY", 9]]
    error_message = "Maintenance must fall on a weekday night in the region."
  }

  assert {
    condition = alltrue([
      for name in ["join", "line-state", "console"] : google_storage_bucket_iam_member.lister[name].role == "roles/storage.legacyBucketReader" &&
      length(google_storage_bucket_iam_member.lister[name].condition) == 0
    ])
    error_message = "Whoever reads a file that may be absent must be able to list the bucket."
  }

  assert {
    condition     = strcontains(google_logging_project_exclusion.successful_calls[0].filter, "httpRequest.status<400") && !strcontains(google_logging_project_exclusion.successful_calls[0].filter, "console-page")
    error_message = "Only successful pushes and ticks may be left out of the log."
  }

  assert {
    condition     = alltrue([for table in google_bigquery_table.output : table.deletion_protection && coalesce(table.time_partitioning[0].expiration_ms, 0) == 0])
    error_message = "Without MEMBER_DATA_DAYS, the warehouse must delete nothing."
  }

  assert {
    condition     = alltrue([for bucket in [google_storage_bucket.data, google_storage_bucket.paused, google_storage_bucket.sources] : bucket.public_access_prevention == "enforced"])
    error_message = "No bucket may be made public."
  }
}

run "stopped" {
  variables {
    stage = "stopped"
  }

  assert {
    condition     = length(google_cloud_run_v2_service.service) + length(google_cloud_scheduler_job.tick) == 0 && length(google_redis_instance.state) == 1
    error_message = "Nothing may write to Redis while it is exported or imported."
  }

  assert {
    condition     = google_storage_bucket_iam_member.redis["objectUser"].member == google_redis_instance.state[0].persistence_iam_identity
    error_message = "Redis must be able to write its copy."
  }
}

run "paused" {
  variables {
    stage = "paused"
  }

  assert {
    condition     = length(google_redis_instance.state) == 0
    error_message = "A pause must stop Redis's bill."
  }

  assert {
    condition = keys(google_pubsub_subscription.push) == keys(local.topology.push_subscriptions) && alltrue([
      for subscription in google_pubsub_subscription.push : length(subscription.push_config) == 0
    ])
    error_message = "During a pause, each subscription must keep its messages and push none."
  }

  assert {
    condition     = keys(google_bigquery_table.output) == keys(local.warehouse.tables) && output.settings == run.defaults.settings
    error_message = "A pause must keep the warehouse and the bucket."
  }
}
