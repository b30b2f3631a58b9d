import { createConnectQueryKey, useMutation } from "@connectrpc/connect-query";
import { useQueryClient } from "@tanstack/react-query";
import { useId, useState } from "react";
import { PinboardService } from "../gen/pinboard/v1/pinboard_pb";
import { violationsByField } from "./violations";

export function PinForm() {
  const [title, setTitle] = useState("");
  const [text, setText] = useState("");
  const queries = useQueryClient();
  const pin = useMutation(PinboardService.method.pinNote, {
    onSuccess: () => {
      setTitle("");
      setText("");
      return queries.invalidateQueries({
        queryKey: createConnectQueryKey({ schema: PinboardService, cardinality: undefined }),
      });
    },
  });
  const violations = violationsByField(pin.error);
  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        pin.mutate({ title, text });
      }}
    >
      <Field label="Title" value={title} onChange={setTitle} violation={violations.get("title")} />
      <Field label="Text" value={text} onChange={setText} violation={violations.get("text")} />
      <button type="submit" disabled={pin.isPending}>
        Pin
      </button>
      {pin.error && violations.size === 0 && <p role="alert">Could not pin the note: {pin.error.rawMessage}</p>}
    </form>
  );
}

interface FieldProps {
  label: string;
  value: string;
  onChange: (value: string) => void;
  violation: string | undefined;
}

function Field({ label, value, onChange, violation }: FieldProps) {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      <input
        id={id}
        value={value}
        onChange={(event) => onChange(event.target.value)}
        aria-invalid={violation !== undefined}
        aria-describedby={`${id}-violation`}
      />
      <span id={`${id}-violation`} role="alert">
        {violation}
      </span>
    </div>
  );
}
