import { defineSettings, setting } from '@matchday/core';
import { membersColumnsSetting } from '@matchday/members';
import { uriSetting } from '@matchday/storage';

export class JoinSettings extends defineSettings({
  /** The members file. */
  MEMBERS_URI: uriSetting('gs://matchday/members.txt'),
  /** Which header of the members file holds each field, as in `member_id=Card No,tier=Level`. */
  MEMBERS_COLUMNS: membersColumnsSetting,
  /** `fixed` joins within a window, as Beam does; `interval` joins each parking to the check-ins after it. */
  JOIN_MODE: setting.choice(['fixed', 'interval'], 'fixed'),
  /** How long after a parking a check-in belongs to it. */
  JOIN_INTERVAL_SECONDS: setting.seconds(1800, { min: 0.001, max: 86_400 }),
}) {}
