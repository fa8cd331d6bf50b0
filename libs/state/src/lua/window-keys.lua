-- The state of fixed windows. A window is named "<start ms>-<end ms>".

local WINDOWS = shard .. ':windows' -- hash: window -> packed { first arrival since it last closed or false, has closed }
local SEEN = shard .. ':seen' -- sorted set: a record's identity by the end of the window that it first came in
local GONE = shard .. ':gone' -- sorted set of markers: a window whose state has expired, by its end

local function window_named(name)
  local start_ms, end_ms = string.match(name, '^(%d+)-(%d+)$')
  return {
    name = name, start_ms = tonumber(start_ms), end_ms = tonumber(end_ms),
    entries = shard .. ':window:' .. name, -- hash: key -> packed { fold's state, last revision, is in `changed` }
    changed = shard .. ':changed:' .. name, -- list: the keys that owe a result
  }
end

-- For a fold: queues an output ahead of the close. It is rendered with revision 0.
local function emit_early(key, window, value)
  queue({ key, window.start_ms, window.end_ms, 0, value })
end
