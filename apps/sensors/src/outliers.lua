-- A source's recent readings of one metric, as a ring of slots that together span options.historyMs.
-- A slot is { its number since the epoch, count, mean, sum of squared differences from the mean }.

local SLOTS = 20
local NUMBER, COUNT, MEAN, SQUARES = 1, 2, 3, 4
local rings = {}

local function load_ring(key)
  local ring = {}
  for _, packed in ipairs(redis.call('HVALS', key)) do
    local slot = cmsgpack.unpack(packed)
    ring[slot[NUMBER] % SLOTS] = slot
  end
  spend(0)
  return ring
end

-- Chan's update. Plain sums of squares would lose a small spread around a large mean.
local function merge(into, readings, mean, squares)
  local total, shift = into[COUNT] + readings, mean - into[MEAN]
  into[SQUARES] = into[SQUARES] + squares + shift * shift * into[COUNT] * readings / total
  into[MEAN] = into[MEAN] + shift * (readings / total)
  into[COUNT] = total
end

local function slot_number(time_ms)
  return math.floor(time_ms * SLOTS / options.historyMs)
end

local function history_up_to(ring, number)
  local history = { number, 0, 0, 0 }
  for earlier = number - SLOTS + 1, number do
    local slot = ring[earlier % SLOTS]
    if slot and slot[NUMBER] == earlier then merge(history, slot[COUNT], slot[MEAN], slot[SQUARES]) end
  end
  return history
end

local function remember(key, ring, number, value)
  local place = number % SLOTS
  local slot = ring[place]
  if not slot or slot[NUMBER] ~= number then
    -- A straggler must not push out newer readings, unless they are dated in the future.
    if slot and number < slot[NUMBER] and slot[NUMBER] <= slot_number(now_ms) then return end
    slot = { number, 0, 0, 0 }
    ring[place] = slot
  end
  merge(slot, 1, value, 0)
  redis.call('HSET', key, place, cmsgpack.pack(slot))
  redis.call('PEXPIRE', key, options.historyMs + options.retentionMs)
end

-- Adds a reading to its history. Gives the average before it if the reading is far from that, and otherwise false.
local function average_if_outlier(record, value)
  local key = shard .. ':recent:' .. record.topic .. ':' .. record.key
  rings[key] = rings[key] or load_ring(key)
  local number = slot_number(record.time_ms)
  local history = history_up_to(rings[key], number)
  remember(key, rings[key], number, value)
  if history[COUNT] < options.minReadings then return false end

  local deviation = math.sqrt(history[SQUARES] / (history[COUNT] - 1))
  local limit = math.max(options.deviations * deviation, options.minFraction * math.abs(history[MEAN]))
  return math.abs(value - history[MEAN]) > limit and history[MEAN]
end
