title: Let users download their attachments
base:
  src/routes.js: |
    import { listAttachments } from "./store.js";

    /** Every route is behind the login, which sets `request.user`. Attachments are private to their owner. */
    export function addRoutes(app) {
      app.get("/attachments", async (request, response) => {
        response.json(await listAttachments(request.user.id));
      });
    }
  src/store.js: |
    import { readdir } from "node:fs/promises";
    import { join } from "node:path";

    export const ROOT = "/srv/attachments";

    export function listAttachments(userId) {
      return readdir(join(ROOT, String(userId)));
    }
change:
  src/routes.js:
    - replace: import { listAttachments } from "./store.js";
      with: |-
        import { readFile } from "node:fs/promises";
        import { join } from "node:path";
        import { listAttachments, ROOT } from "./store.js";
    - replace: "  });"
      with: |2-
          });

          app.get("/attachments/download", async (request, response) => {
            const { user, name } = request.query;
            try {
              response.attachment(name).send(await readFile(join(ROOT, user, name)));
            } catch {
              response.sendStatus(404);
            }
          });
comments:
  - id: path-traversal
    severity: Critical
    comment: Query values are joined into the path unchecked, so ../ reads any file that the server can.
  - id: other-users-files
    severity: Critical
    comment: The owner comes from the query and not from request.user, so anyone can download another user's attachments.
