import { defineSettings } from '@matchday/core';
import { venueSettings } from '@matchday/venue';

export class LineSettings extends defineSettings(venueSettings) {}
