# Teaches Argo CD the health of Sluice's resources, and adds buttons to a job:
#   kubectl -n argocd patch configmap argocd-cm --patch-file config/argocd/argocd-cm.yaml
apiVersion: v1
kind: ConfigMap
metadata:
  name: argocd-cm
data:
  resource.customizations.health.ingest.sluice.dev_IngestionJob: |
    local status = obj.status or {}
    local conditions = {}
    for _, c in ipairs(status.conditions or {}) do conditions[c.type] = c end
    local function holds(name, value) return conditions[name] ~= nil and conditions[name].status == value end
    local ready = conditions.Ready

    local request = (obj.metadata.annotations or {})["ingest.sluice.dev/run"] or ""
    local rerun = request ~= "" and request ~= status.lastHandledRun and not obj.spec.canceled
    if ready == nil or status.observedGeneration ~= obj.metadata.generation or rerun then
      return {status = "Progressing", message = "waiting for the operator"}
    elseif holds("Stalled", "True") then
      return {status = "Degraded", message = ready.message}
    elseif holds("HeartbeatHealthy", "False") then
      -- The operator replaces such a worker, so it must not fail a sync.
      return {status = "Progressing", message = conditions.HeartbeatHealthy.message}
    elseif ready.status ~= "True" then
      return {status = "Progressing", message = ready.message}
    elseif ready.reason == "Paused" or ready.reason == "Canceled" then
      return {status = "Suspended", message = ready.message}
    end
    return {status = "Healthy", message = (conditions.Degraded or ready).message}

  resource.customizations.health.ingest.sluice.dev_IngressBuffer: |
    local status = obj.status or {}
    for _, c in ipairs(status.conditions or {}) do
      if c.type == "Ready" and status.observedGeneration == obj.metadata.generation then
        return {status = c.status == "True" and "Healthy" or "Degraded", message = c.message}
      end
    end
    return {status = "Progressing", message = "waiting for the operator"}

  resource.customizations.actions.ingest.sluice.dev_IngestionJob: |
    discovery.lua: |
      local phase = (obj.status or {}).phase
      local finished = phase == "Completed" or phase == "Failed" or phase == "Canceled"
      local over = obj.spec.canceled == true or (finished and obj.spec.schedule == nil)
      return {
        pause = {disabled = over or obj.spec.paused == true},
        resume = {disabled = over or obj.spec.paused ~= true},
        cancel = {disabled = over},
        rerun = {disabled = false},
      }
    definitions:
      - name: pause
        action.lua: |
          obj.spec.paused = true
          return obj
      - name: resume
        action.lua: |
          obj.spec.paused = nil
          return obj
      - name: cancel
        action.lua: |
          obj.spec.canceled = true
          return obj
      - name: rerun
        action.lua: |
          -- Each run has its own id, so this is a value that the annotation has never had.
          local run = (obj.status or {}).run or {id = "none"}
          obj.metadata.annotations = obj.metadata.annotations or {}
          obj.metadata.annotations["ingest.sluice.dev/run"] = "after-" .. run.id
          obj.spec.paused = nil
          obj.spec.canceled = nil
          return obj
