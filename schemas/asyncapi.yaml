asyncapi: 3.0.0
info:
  title: Crashcall
  version: '1'
  description: MQTT topics, as the services see them. Delivery is at least once.
defaultContentType: application/json
channels:
  frames:
    address: crashcall/v1/vehicles/{id}/frames
    summary: Sensor data, JSON or binary.
    messages:
      Frame:
        payload:
          $ref: ./json/frame.schema.json
    parameters:
      id:
        description: 'The vehicle''s or responder''s: 1 to 64 letters, digits or _ . : @ -, starting with
          a letter or digit.'
  signals:
    address: crashcall/v1/vehicles/{id}/signals
    summary: Buttons in the cab.
    messages:
      Signal:
        payload:
          $ref: ./json/signal.schema.json
    parameters:
      id:
        description: 'The vehicle''s or responder''s: 1 to 64 letters, digits or _ . : @ -, starting with
          a letter or digit.'
  status:
    address: crashcall/v1/vehicles/{id}/status
    summary: The unit's health, retained.
    messages:
      UnitStatus:
        payload:
          $ref: ./json/unit-status.schema.json
    parameters:
      id:
        description: 'The vehicle''s or responder''s: 1 to 64 letters, digits or _ . : @ -, starting with
          a letter or digit.'
  commands:
    address: crashcall/v1/vehicles/{id}/commands
    summary: Acks and news for a unit.
    messages:
      Command:
        payload:
          $ref: ./json/command.schema.json
    parameters:
      id:
        description: 'The vehicle''s or responder''s: 1 to 64 letters, digits or _ . : @ -, starting with
          a letter or digit.'
  position:
    address: crashcall/v1/responders/{id}/position
    summary: Where an ambulance is.
    messages:
      ResponderPosition:
        payload:
          $ref: ./json/responder-position.schema.json
    parameters:
      id:
        description: 'The vehicle''s or responder''s: 1 to 64 letters, digits or _ . : @ -, starting with
          a letter or digit.'
  detected:
    address: crashcall/v1/crashes/{id}/detected
    summary: A new crash.
    messages:
      CrashEvent:
        payload:
          $ref: ./json/crash-event.schema.json
    parameters:
      id:
        description: 'The vehicle''s or responder''s: 1 to 64 letters, digits or _ . : @ -, starting with
          a letter or digit.'
  located:
    address: crashcall/v1/crashes/{id}/located
    summary: Place, responders.
    messages:
      CrashEvent:
        payload:
          $ref: ./json/crash-event.schema.json
    parameters:
      id:
        description: 'The vehicle''s or responder''s: 1 to 64 letters, digits or _ . : @ -, starting with
          a letter or digit.'
  updated:
    address: crashcall/v1/crashes/{id}/updated
    summary: Any later change.
    messages:
      CrashEvent:
        payload:
          $ref: ./json/crash-event.schema.json
    parameters:
      id:
        description: 'The vehicle''s or responder''s: 1 to 64 letters, digits or _ . : @ -, starting with
          a letter or digit.'
  warnings:
    address: crashcall/v1/warnings/{id}
    summary: Over-speed and the like.
    messages:
      VehicleWarning:
        payload:
          $ref: ./json/vehicle-warning.schema.json
    parameters:
      id:
        description: 'The vehicle''s or responder''s: 1 to 64 letters, digits or _ . : @ -, starting with
          a letter or digit.'
  rejected:
    address: crashcall/v1/rejected
    summary: What was refused, and why.
    messages:
      Rejected:
        payload:
          $ref: ./json/rejected.schema.json
operations:
  frames:
    action: receive
    channel:
      $ref: '#/channels/frames'
    bindings:
      mqtt:
        qos: 1
  signals:
    action: receive
    channel:
      $ref: '#/channels/signals'
    bindings:
      mqtt:
        qos: 1
  status:
    action: receive
    channel:
      $ref: '#/channels/status'
    bindings:
      mqtt:
        qos: 1
  commands:
    action: send
    channel:
      $ref: '#/channels/commands'
    bindings:
      mqtt:
        qos: 1
  position:
    action: receive
    channel:
      $ref: '#/channels/position'
    bindings:
      mqtt:
        qos: 1
  detected:
    action: send
    channel:
      $ref: '#/channels/detected'
    bindings:
      mqtt:
        qos: 1
  located:
    action: send
    channel:
      $ref: '#/channels/located'
    bindings:
      mqtt:
        qos: 1
  updated:
    action: send
    channel:
      $ref: '#/channels/updated'
    bindings:
      mqtt:
        qos: 1
  warnings:
    action: send
    channel:
      $ref: '#/channels/warnings'
    bindings:
      mqtt:
        qos: 1
  rejected:
    action: send
    channel:
      $ref: '#/channels/rejected'
    bindings:
      mqtt:
        qos: 1
