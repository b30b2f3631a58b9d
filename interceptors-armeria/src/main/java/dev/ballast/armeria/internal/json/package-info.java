/** The serializer stage as Armeria's JSON marshaller. */
@NullMarked
package dev.ballast.armeria.internal.json;

import org.jspecify.annotations.NullMarked;
