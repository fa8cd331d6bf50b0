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
