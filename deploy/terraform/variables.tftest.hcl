mock_provider "google" {
  source = "./mocks"
}

variables {
  project   = "my-venue"
  image_tag = "v1"
}

run "changed" {
  variables {
    region            = "europe-west4"
    leave_out         = ["sensors"]
    existing_topics   = { parking = "lot-entries", uploads = "projects/media/topics/clips" }
    settings          = { WINDOW_SECONDS = "10", MEMBERS_URI = "gs://ours/crm/members.csv", MEMBER_DATA_DAYS = "3" }
    secret_settings   = { rides = { ROUTES_API_KEY = "routes-key" }, console = { ALERT_WEBHOOK_URL = "webhook" } }
    sizes             = { join = { memory_gib = 2 }, inference = { memory_gib = 8 }, rides = { cpu = 8 } }
    model_handler     = "vertex"
    bucket            = "ours"
    camera_buckets    = ["cameras"]
    console_users     = ["group:staff@example.com"]
    console_admins    = ["ada@example.com"]
    public_sign       = true
    redis_tier        = "BASIC"
    redis_memory_gib  = 2
    redis_maintenance = { day = "THURSDAY" }
    subnet_range      = "10.9.0.0/24"
    protect_data      = false
    billing           = "instance"
    request_logs      = true
  }

  assert {
    condition = (
      google_pubsub_subscription.push["matchday-join-parking"].topic == "projects/my-venue/topics/lot-entries" &&
      google_storage_notification.uploads.topic == "projects/media/topics/clips" &&
      !contains(keys(google_pubsub_topic.topic), "parking") && output.settings.TOPIC_PARKING == "lot-entries"
    )
    error_message = "A topic that exists must be used as it is, in any project."
  }

  assert {
    condition = [
      for name in ["join", "inference", "rides"] : join(" ", values(google_cloud_run_v2_service.service[name].template[0].containers[0].resources[0].limits))
    ] == ["1 2048Mi", "2 8192Mi", "8 4096Mi"]
    error_message = "A size that is half given must come to one that Cloud Run takes."
  }

  assert {
    condition     = [for name, service in google_cloud_run_v2_service.service : name if service.template[0].containers[0].resources[0].cpu_idle] == ["console-page", "console-sign"]
    error_message = "Billing by instance is for the services that take pushes."
  }

  assert {
    condition     = keys(google_iap_web_cloud_run_service_iam_member.console_user) == ["group:staff@example.com", "user:ada@example.com"] && local.settings["console-page"].CONSOLE_ADMINS == "ada@example.com"
    error_message = "IAP must let in staff and admins, and the page must know the admins."
  }

  assert {
    condition     = keys(google_secret_manager_secret_iam_member.setting) == ["console webhook", "console-page webhook", "rides routes-key"]
    error_message = "A secret is for its own service, and the console's is for its page too."
  }

  assert {
    condition = {
      for name, table in google_bigquery_table.output : name => table.time_partitioning[0].expiration_ms if coalesce(table.time_partitioning[0].expiration_ms, 0) > 0
    } == { arrivals_log = 259200000, offers_log = 259200000, rejected_log = 259200000 }
    error_message = "Members' data must expire in the warehouse, and nothing else."
  }

  assert {
    condition = alltrue([for subscription in google_pubsub_subscription.kept : subscription.message_retention_duration == "259200s"]) && anytrue([
      for rule in google_storage_bucket.data.lifecycle_rule : one(rule.condition).age == 3 && contains(one(rule.condition).matches_prefix, "rejected/")
    ])
    error_message = "Rejected records must expire with members' data."
  }

  assert {
    condition = [
      for window in google_redis_instance.state[0].maintenance_policy[0].weekly_maintenance_window : [window.day, window.start_time[0].hours]
    ] == [["THURSDAY", 2]]
    error_message = "Maintenance must fall on the day that was chosen, at night in Europe."
  }

  assert {
    condition     = length(google_logging_project_exclusion.successful_calls) == 0
    error_message = "request_logs must keep every log entry."
  }
}

run "smallest" {
  variables {
    leave_out = ["console", "rides", "sensors"]
    warehouse = false
  }

  assert {
    condition     = keys(google_service_account.service) == ["inference", "join", "line-state"] && keys(google_cloud_run_v2_service.service) == keys(google_service_account.service)
    error_message = "A service that is left out must have no account and no instance."
  }

  assert {
    condition     = length(setintersection(keys(google_project_service.api), ["iap", "bigquery"])) + length(google_bigquery_table.output) == 0
    error_message = "Nothing may be made for what is left out."
  }

  assert {
    condition     = keys(google_pubsub_topic.topic) == keys(local.topics)
    error_message = "Every topic must stay."
  }
}

run "bad_values" {
  command = plan

  variables {
    leave_out         = ["join"]
    existing_topics   = { parkng = "abc" }
    console_users     = ["allUsers"]
    console_admins    = ["group:staff@example.com"]
    settings          = { ROUTES_API_KEY = "x" }
    redis_maintenance = { hour_utc = 24 }
    billing           = "monthly"
  }

  expect_failures = [var.leave_out, var.console_users, var.console_admins, var.settings, var.redis_maintenance, var.billing, var.existing_topics]
}
