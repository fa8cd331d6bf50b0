# What Google would answer, where a test reads it or the provider checks its form.

mock_data "google_project" {
  defaults = { number = "123456789" }
}

mock_resource "google_service_account" {
  defaults = {
    name   = "projects/my-venue/serviceAccounts/someone@my-venue.iam.gserviceaccount.com"
    email  = "someone@my-venue.iam.gserviceaccount.com"
    member = "serviceAccount:someone@my-venue.iam.gserviceaccount.com"
  }
}

mock_resource "google_redis_instance" {
  defaults = {
    host                     = "10.0.0.3"
    port                     = 6378
    auth_string              = "the-redis-password"
    persistence_iam_identity = "serviceAccount:redis@example.iam.gserviceaccount.com"
  }
}

mock_resource "google_secret_manager_secret_version" {
  defaults = { version = "1" }
}

# Each account has its own name, so that a test can tell who was granted what.
override_resource {
  target = google_service_account.service["join"]
  values = {
    name   = "projects/my-venue/serviceAccounts/matchday-join@my-venue.iam.gserviceaccount.com"
    email  = "matchday-join@my-venue.iam.gserviceaccount.com"
    member = "serviceAccount:matchday-join@my-venue.iam.gserviceaccount.com"
  }
}

override_resource {
  target = google_service_account.service["inference"]
  values = {
    name   = "projects/my-venue/serviceAccounts/matchday-inference@my-venue.iam.gserviceaccount.com"
    email  = "matchday-inference@my-venue.iam.gserviceaccount.com"
    member = "serviceAccount:matchday-inference@my-venue.iam.gserviceaccount.com"
  }
}

override_resource {
  target = google_service_account.service["line-state"]
  values = {
    name   = "projects/my-venue/serviceAccounts/matchday-line-state@my-venue.iam.gserviceaccount.com"
    email  = "matchday-line-state@my-venue.iam.gserviceaccount.com"
    member = "serviceAccount:matchday-line-state@my-venue.iam.gserviceaccount.com"
  }
}

override_resource {
  target = google_service_account.service["rides"]
  values = {
    name   = "projects/my-venue/serviceAccounts/matchday-rides@my-venue.iam.gserviceaccount.com"
    email  = "matchday-rides@my-venue.iam.gserviceaccount.com"
    member = "serviceAccount:matchday-rides@my-venue.iam.gserviceaccount.com"
  }
}

override_resource {
  target = google_service_account.service["sensors"]
  values = {
    name   = "projects/my-venue/serviceAccounts/matchday-sensors@my-venue.iam.gserviceaccount.com"
    email  = "matchday-sensors@my-venue.iam.gserviceaccount.com"
    member = "serviceAccount:matchday-sensors@my-venue.iam.gserviceaccount.com"
  }
}

override_resource {
  target = google_service_account.service["console"]
  values = {
    name   = "projects/my-venue/serviceAccounts/matchday-console@my-venue.iam.gserviceaccount.com"
    email  = "matchday-console@my-venue.iam.gserviceaccount.com"
    member = "serviceAccount:matchday-console@my-venue.iam.gserviceaccount.com"
  }
}

override_resource {
  target = google_service_account.service["console-page"]
  values = {
    name   = "projects/my-venue/serviceAccounts/matchday-console-page@my-venue.iam.gserviceaccount.com"
    email  = "matchday-console-page@my-venue.iam.gserviceaccount.com"
    member = "serviceAccount:matchday-console-page@my-venue.iam.gserviceaccount.com"
  }
}

override_resource {
  target = google_service_account.service["console-sign"]
  values = {
    name   = "projects/my-venue/serviceAccounts/matchday-console-sign@my-venue.iam.gserviceaccount.com"
    email  = "matchday-console-sign@my-venue.iam.gserviceaccount.com"
    member = "serviceAccount:matchday-console-sign@my-venue.iam.gserviceaccount.com"
  }
}

override_resource {
  target = google_service_account.caller["push"]
  values = {
    name   = "projects/my-venue/serviceAccounts/matchday-push@my-venue.iam.gserviceaccount.com"
    email  = "matchday-push@my-venue.iam.gserviceaccount.com"
    member = "serviceAccount:matchday-push@my-venue.iam.gserviceaccount.com"
  }
}

override_resource {
  target = google_service_account.caller["tick"]
  values = {
    name   = "projects/my-venue/serviceAccounts/matchday-tick@my-venue.iam.gserviceaccount.com"
    email  = "matchday-tick@my-venue.iam.gserviceaccount.com"
    member = "serviceAccount:matchday-tick@my-venue.iam.gserviceaccount.com"
  }
}

override_resource {
  target = google_service_account.cameras
  values = {
    name   = "projects/my-venue/serviceAccounts/matchday-cameras@my-venue.iam.gserviceaccount.com"
    email  = "matchday-cameras@my-venue.iam.gserviceaccount.com"
    member = "serviceAccount:matchday-cameras@my-venue.iam.gserviceaccount.com"
  }
}

override_resource {
  target = google_service_account.builder
  values = {
    name   = "projects/my-venue/serviceAccounts/matchday-builder@my-venue.iam.gserviceaccount.com"
    email  = "matchday-builder@my-venue.iam.gserviceaccount.com"
    member = "serviceAccount:matchday-builder@my-venue.iam.gserviceaccount.com"
  }
}

override_resource {
  target = google_service_account.service["kiosks"]
  values = {
    name   = "projects/my-venue/serviceAccounts/matchday-kiosks@my-venue.iam.gserviceaccount.com"
    email  = "matchday-kiosks@my-venue.iam.gserviceaccount.com"
    member = "serviceAccount:matchday-kiosks@my-venue.iam.gserviceaccount.com"
  }
}
