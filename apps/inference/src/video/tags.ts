import { BadInput, LIMITS } from '@matchday/contracts';
import { messageOf, readSettings, setting } from '@matchday/core';
import { parseUri, type ObjectInfo } from '@matchday/storage';
import { FPS_RANGE, HEIGHT_RANGE, type VideoSettings } from './settings.js';

/** What is asked of one video. */
export interface Tags {
  area: string | null;
  fps: number;
  /** The frames' short side, in pixels. */
  height: number;
  grey: boolean;
}

/** Reads the object's metadata, then folders such as `area=gate-a/` (which a dropped file can have), then the settings. */
export function tagsOf(
  { uri, metadata }: Pick<ObjectInfo, 'uri' | 'metadata'>,
  settings: VideoSettings,
): Tags {
  const folders = parseUri(uri).name.split('/').slice(0, -1);
  const given = [...folders.map((folder) => folder.split(/=(.*)/s)), ...Object.entries(metadata)].flatMap(
    ([name = '', value]) => (value ? [[name.toLowerCase().replace(/^gray$/, 'grey'), value] as const] : []),
  );
  const shape = {
    area: setting.text(
      undefined,
      `at most ${LIMITS.idLength} characters`,
      new RegExp(`^.{1,${LIMITS.idLength}}$`),
    ),
    fps: setting.number(settings.VIDEO_FPS, FPS_RANGE),
    height: setting.integer(settings.VIDEO_HEIGHT, HEIGHT_RANGE),
    grey: setting.flag(settings.VIDEO_GREY),
  };
  try {
    const tags = readSettings(shape, Object.fromEntries(given));
    return { ...tags, area: tags.area ?? null };
  } catch (error) {
    throw new BadInput('malformed', `the tag ${messageOf(error)}`);
  }
}
