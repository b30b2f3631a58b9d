import type { ConnectError } from "@connectrpc/connect";
import { ViolationsSchema } from "../gen/buf/validate/validate_pb";

/** The messages of a validation error, by the field's name in the .proto file. Empty for any other error. */
export function violationsByField(error: ConnectError | null): Map<string, string> {
  const violations = error?.findDetails(ViolationsSchema).flatMap((detail) => detail.violations) ?? [];
  return new Map(
    violations.map(({ field, message }) => [field?.elements.map((step) => step.fieldName).join(".") ?? "", message]),
  );
}
