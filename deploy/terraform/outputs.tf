output "build" {
  description = "Where and as whom `matchday deploy` builds."
  value       = terraform_data.build.output
}

output "image_tag" {
  description = "The tag of the running images, for a later --image-tag."
  value       = var.image_tag
}

output "urls" {
  description = "Each service's address."
  value       = local.urls
}

output "settings" {
  description = "The settings with which `matchday` reaches this deployment."
  value       = local.shared_settings
}

output "paused_bucket" {
  description = "Where Redis's contents lie during a pause."
  value       = google_storage_bucket.paused.name
}

output "variables" {
  description = "What this was deployed with, so that a pause and a resume change nothing else."
  value = {
    billing           = var.billing
    bucket            = var.bucket
    camera_buckets    = var.camera_buckets
    console_admins    = var.console_admins
    console_users     = var.console_users
    existing_topics   = var.existing_topics
    image_tag         = var.image_tag
    leave_out         = var.leave_out
    model_handler     = var.model_handler
    project           = var.project
    protect_data      = var.protect_data
    public_sign       = var.public_sign
    redis_maintenance = var.redis_maintenance
    redis_memory_gib  = var.redis_memory_gib
    redis_tier        = var.redis_tier
    region            = var.region
    request_logs      = var.request_logs
    secret_settings   = var.secret_settings
    settings          = var.settings
    sizes             = var.sizes
    subnet_range      = var.subnet_range
    warehouse         = var.warehouse
  }
}

output "pipelines" {
  description = "The users' pipelines that run, so that a later deploy keeps those that it is not given."
  value       = local.pipelines
}

output "cameras_account" {
  description = "The account with which `matchday cameras` runs at the venue."
  value       = google_service_account.cameras.email
}
